"""Print the registers and spills of each GPU kernel, as Mesa's RADV compiles it for an RX 6800 (Navi 21).

    python benches/kernel_registers.py [N ...]

These are static counts, not timings, and need no card: only cargo, and Debian's mesa-vulkan-drivers.
A test writes the kernels as SPIR-V, and VK_KHR_pipeline_executable_properties gives their statistics.
The exit code is 1 if any kernel spills.
"""

import ctypes as c
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

U32 = c.c_uint32
HANDLE = c.c_void_p


def structure(*values: Any) -> Any:  # noqa: ANN401
    """A C structure of these ctypes values. A plain integer is a uint32, and None a null pointer."""
    typed = [U32(value) if isinstance(value, int) else HANDLE() if value is None else value for value in values]
    fields = [(f"field{index}", type(value)) for index, value in enumerate(typed)]
    return type("Structure", (c.Structure,), {"_fields_": fields})(*typed)


class Statistic(c.Structure):
    _fields_ = [
        ("kind", U32),
        ("next", HANDLE),
        ("name", c.c_char * 256),
        ("description", c.c_char * 256),
        ("format", U32),
        ("value", c.c_uint64),
    ]


class Compiler:
    """A Vulkan device that compiles and cannot run. The leading numbers are Vulkan's structure types."""

    def __init__(self) -> None:
        os.environ["RADV_FORCE_FAMILY"] = "navi21"
        os.environ["VK_ICD_FILENAMES"] = str(next(Path("/usr/share/vulkan/icd.d").glob("radeon_icd*.json")))
        os.environ["MESA_SHADER_CACHE_DISABLE"] = "true"
        self.vulkan, at = c.CDLL("libvulkan.so.1"), c.pointer
        application, instance, card = structure(0, None, None, 0, None, 0, 1 << 22 | 2 << 12), HANDLE(), HANDLE()
        self.call("CreateInstance", at(structure(1, None, 0, at(application), 0, None, 0, None)), None, at(instance))
        self.call("EnumeratePhysicalDevices", instance, at(U32(1)), at(card))

        # wgpu asks for robust buffer access, as here with every other core feature.
        features, self.device = (U32 * 55)(), HANDLE()
        self.call("GetPhysicalDeviceFeatures", card, features)
        queue, statistics = structure(2, None, 0, 0, 1, at(c.c_float(1))), structure(1000269000, None, 1)
        extension = c.c_char_p(b"VK_KHR_pipeline_executable_properties")
        wanted = structure(3, at(statistics), 0, 1, at(queue), 0, None, 1, at(extension), at(features))
        self.call("CreateDevice", card, at(wanted), None, at(self.device))

        # A dynamic uniform buffer and eight storage buffers, as in shaders/common.wgsl.
        bindings = structure(*(structure(index, 7 if index else 8, 1, 0x20, None) for index in range(9)))
        group = self.create("DescriptorSetLayout", structure(32, None, 0, 9, at(bindings)))
        self.layout = self.create("PipelineLayout", structure(30, None, 0, 1, at(group), 0, None))
        self.vulkan.vkGetDeviceProcAddr.restype = c.CFUNCTYPE(c.c_int, HANDLE, HANDLE, HANDLE, HANDLE)
        self.query = self.vulkan.vkGetDeviceProcAddr(self.device, b"vkGetPipelineExecutableStatisticsKHR")

    def call(self, name: str, *arguments: object) -> None:
        if getattr(self.vulkan, f"vk{name}")(*arguments) < 0 and name.startswith(("Create", "Enumerate")):
            sys.exit(f"vk{name} failed; is Mesa's RADV driver installed?")

    def create(self, kind: str, description: c.Structure) -> HANDLE:
        made = HANDLE()
        self.call(f"Create{kind}", self.device, c.pointer(description), None, c.pointer(made))
        return made

    def statistics(self, code: bytes, entry: str) -> dict[str, int]:
        module = self.create("ShaderModule", structure(16, None, 0, c.c_size_t(len(code)), c.c_char_p(code)))
        stage, pipeline = structure(18, None, 0, 0x20, module, c.c_char_p(entry.encode()), None), HANDLE()
        wanted = structure(29, None, 0x40, stage, self.layout, None, 0)
        self.call("CreateComputePipelines", self.device, None, 1, c.pointer(wanted), None, c.pointer(pipeline))
        found, count = (Statistic * 64)(*[Statistic(1000269004)] * 64), U32(64)
        self.query(self.device, c.pointer(structure(1000269003, None, pipeline, 0)), c.pointer(count), found)
        return {statistic.name.decode(): statistic.value for statistic in found[: count.value]}


def main(sizes: list[str], folder: Path) -> int:
    settings = {**os.environ, "BNE_KERNEL_FOLDER": str(folder), "BNE_KERNEL_SIZES": " ".join(sizes)}
    command = ["cargo", "test", "--quiet", "--lib", "write_kernels", "--", "--ignored"]
    subprocess.run(command, cwd=Path(__file__).parents[1], env=settings, check=True, stdout=subprocess.DEVNULL)
    compiler = Compiler()
    rows: dict[tuple[str, str], list[tuple[int, int, int]]] = defaultdict(list)
    for path in sorted(folder.glob("*.spv")):
        precision, n, _, entry = path.stem.split("-")
        counts = compiler.statistics(path.read_bytes(), entry)
        spills = counts["Spilled VGPRs"] + counts["Spilled SGPRs"] + (counts["Scratch size"] > 0)
        rows[entry, precision].append((int(n), counts["VGPRs"], spills))
    print("| Kernel | Precision | Most VGPRs at n = 64 | At 128 | At any n | Spills |\n|---|---|---|---|---|---|")
    for (entry, precision), counted in sorted(rows.items()):
        usual = [max((str(row[1]) for row in counted if row[0] == at), key=int, default="–") for at in (64, 128)]
        size, most, _ = max(counted, key=lambda row: row[1])
        spilled = ", ".join(sorted({f"{row[2]} at {row[0]}" for row in counted if row[2]})) or "0"
        print(f"| `{entry}` | {precision} | {usual[0]} | {usual[1]} | {most} (n = {size}) | {spilled} |")
    return int(not rows or any(row[2] for counted in rows.values() for row in counted))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1:], Path(scratch)))
