//! The buffers of a program, which are made once and serve the programs that follow it.

use std::ops::Range;

use rayon::prelude::*;
use wgpu::BufferUsages as Usage;

use super::device::Gpu;
use super::precision::Precision;
use super::program::{Capacity, Dispatch, Program, RESULT_HEADER};
use crate::error::Result;
use crate::physics::parallel::PIECE;
use crate::simd::zip2;

/// WebGPU's alignment of an offset into a buffer, and so the distance between the arguments of two dispatches.
pub(super) const ALIGNMENT: usize = 256;
/// The bytes of a dispatch's arguments.
const ARGUMENT_BYTES: u64 = 16;
/// The buffer of the tables is made this many times too large, since they grow with the nodes and the directions.
const TABLE_SLACK: u64 = 4;
/// The least size of the buffer of the tables, in bytes.
const SMALL_TABLES: u64 = 1 << 20;
/// Tables beyond this size get no slack, and their upload buffer is not kept.
const LARGE_TABLES: u64 = 16 << 20;

/// Writes `scale` times the values at the start of `bytes`.
pub(super) fn encode(precision: Precision, values: &[f64], scale: f64, bytes: &mut [u8]) {
    let pieces = bytes.par_chunks_mut(PIECE * precision.bytes()).zip(values.par_chunks(PIECE));
    pieces.for_each(|(bytes, values)| match precision {
        Precision::F32 => {
            zip2(bytes.as_chunks_mut().0, values, move |bytes, value| *bytes = ((scale * value) as f32).to_le_bytes())
        }
        Precision::F64 => {
            zip2(bytes.as_chunks_mut().0, values, move |bytes, value| *bytes = (scale * value).to_le_bytes())
        }
    });
}

pub(super) fn decode(precision: Precision, bytes: &[u8], scale: f64, values: &mut [f64]) {
    let pieces = values.par_chunks_mut(PIECE).zip(bytes.par_chunks(PIECE * precision.bytes()));
    pieces.for_each(|(values, bytes)| match precision {
        Precision::F32 => {
            zip2(values, bytes.as_chunks().0, move |value, bytes| *value = scale * f64::from(f32::from_le_bytes(bytes)))
        }
        Precision::F64 => {
            zip2(values, bytes.as_chunks().0, move |value, bytes| *value = scale * f64::from_le_bytes(bytes))
        }
    });
}

fn encoded(precision: Precision, values: &[f64]) -> Vec<u8> {
    let mut bytes = vec![0; values.len() * precision.bytes()];
    encode(precision, values, 1.0, &mut bytes);
    bytes
}

/// Waits until an upload buffer is free, and writes some bytes at its start.
pub(super) fn upload(gpu: &Gpu, buffer: &wgpu::Buffer, bytes: &[u8]) -> Result<()> {
    gpu.map(buffer, wgpu::MapMode::Write)?;
    buffer.get_mapped_range_mut(..bytes.len() as u64).map_err(|cause| gpu.failure(cause))?.copy_from_slice(bytes);
    buffer.unmap();
    Ok(())
}

/// A buffer that is made again only when it is too small.
struct Growing {
    label: &'static str,
    usage: Usage,
    buffer: Option<wgpu::Buffer>,
}

impl Growing {
    fn new(label: &'static str, usage: Usage) -> Self {
        Self { label, usage, buffer: None }
    }

    /// The buffer, with at least `needed` bytes. A new one gets `size`.
    fn with_room(&mut self, gpu: &Gpu, needed: u64, size: u64) -> Result<wgpu::Buffer> {
        self.buffer.take_if(|buffer| buffer.size() < needed);
        let buffer = self.buffer.get_or_insert_with(|| gpu.buffer(self.label, size, self.usage)).clone();
        gpu.check().map(|()| buffer)
    }

    /// The buffer, with room for so many reals. It must not pass the device's limit.
    fn for_reals(&mut self, gpu: &Gpu, reals: usize) -> Result<wgpu::Buffer> {
        let bytes = reals * gpu.precision.bytes();
        gpu.capacity().check(bytes)?;
        // A binding must hold at least one element of any type.
        let bytes = bytes.max(32) as u64;
        self.with_room(gpu, bytes, bytes)
    }
}

pub(super) struct Buffers {
    upload: Growing,
    state: Growing,
    result: Growing,
    download: Growing,
    table_upload: Growing,
    /// The arguments of the dispatches, the phases, the records and the tables, one after another.
    tables: Growing,
    scratch: [Growing; 3],
}

/// A copy from the start of one buffer to that of another.
pub(super) struct Transfer {
    pub from: wgpu::Buffer,
    pub to: wgpu::Buffer,
    pub bytes: u64,
}

/// The buffers, as one program uses them.
pub(super) struct Bound {
    pub bind_group: wgpu::BindGroup,
    pub state: Transfer,
    /// The tables, until they have been copied.
    pub tables: Option<Transfer>,
    pub result: Transfer,
    /// The bytes at the start of the result that each evaluation clears.
    pub cleared: u64,
}

/// Some tables one after another, with the place of each.
fn packed(gpu: &Gpu, program: &Program, dispatches: &[Dispatch]) -> Result<(Vec<u8>, [Range<u64>; 4])> {
    let mut arguments = vec![[0_u32; ALIGNMENT / 4]; dispatches.len()];
    for (slot, dispatch) in arguments.iter_mut().zip(dispatches) {
        slot[..4].copy_from_slice(&dispatch.arguments.map(|argument| argument as u32));
    }
    let sections: [&[u8]; 4] = [
        bytemuck::cast_slice(arguments.as_flattened()),
        &encoded(gpu.precision, bytemuck::cast_slice(&program.phases)),
        bytemuck::cast_slice(&program.records),
        &encoded(gpu.precision, &program.tables),
    ];
    let mut bytes = Vec::new();
    let mut places: [Range<u64>; 4] = Default::default();
    for (place, section) in places.iter_mut().zip(sections) {
        let start = bytes.len();
        bytes.extend_from_slice(section);
        bytes.resize(bytes.len().max(start + 1).next_multiple_of(ALIGNMENT), 0);
        *place = start as u64..bytes.len() as u64;
        gpu.capacity().check(bytes.len() - start)?;
    }
    Capacity { buffer_bytes: gpu.device.limits().max_buffer_size, ..gpu.capacity() }.check(bytes.len())?;
    Ok((bytes, places))
}

impl Buffers {
    pub fn new() -> Self {
        let upload = |label: &'static str| Growing::new(label, Usage::MAP_WRITE | Usage::COPY_SRC);
        Self {
            upload: upload("upload"),
            state: Growing::new("state", Usage::STORAGE | Usage::COPY_DST),
            result: Growing::new("result", Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST),
            download: Growing::new("download", Usage::MAP_READ | Usage::COPY_DST),
            table_upload: upload("upload of the tables"),
            tables: Growing::new("tables", Usage::STORAGE | Usage::UNIFORM | Usage::COPY_DST),
            scratch: [(); 3].map(|()| Growing::new("scratch", Usage::STORAGE)),
        }
    }

    fn stage_tables(&mut self, gpu: &Gpu, tables: &[u8]) -> Result<Transfer> {
        let bytes = tables.len() as u64;
        let size = bytes.max((TABLE_SLACK * bytes).clamp(SMALL_TABLES, LARGE_TABLES));
        let from = self.table_upload.with_room(gpu, bytes, size)?;
        self.table_upload.buffer.take_if(|_| bytes > LARGE_TABLES);
        upload(gpu, &from, tables)?;
        Ok(Transfer { from, to: self.tables.with_room(gpu, bytes, size)?, bytes })
    }

    /// Makes room for a program with these dispatches, and readies its tables for their copy.
    pub fn bind(&mut self, gpu: &Gpu, program: &Program, dispatches: &[Dispatch]) -> Result<Bound> {
        let points = program.cells * program.points;
        // The state is followed by its parameter and a serial number, and the result by a count and that number.
        let exchanged = points + 2;
        let with_lanes = (program.lanes + 1) * points + RESULT_HEADER;
        let bytes = (exchanged * gpu.precision.bytes()) as u64;
        let state =
            Transfer { from: self.upload.for_reals(gpu, exchanged)?, to: self.state.for_reals(gpu, exchanged)?, bytes };
        let result = Transfer {
            from: self.result.for_reals(gpu, with_lanes + program.kept)?,
            to: self.download.for_reals(gpu, exchanged)?,
            bytes,
        };
        let mut scratch = Vec::new();
        for (buffer, length) in self.scratch.iter_mut().zip(program.scratch) {
            scratch.push(buffer.for_reals(gpu, program.cells * length)?);
        }
        let (table_bytes, [arguments, phases, records, tables]) = packed(gpu, program, dispatches)?;
        let transfer = self.stage_tables(gpu, &table_bytes)?;

        // The order is that of `shaders/common.wgsl`.
        let section = |place: Range<u64>| {
            wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &transfer.to,
                offset: place.start,
                size: wgpu::BufferSize::new(place.end - place.start),
            })
        };
        let mut resources = vec![
            section(arguments.start..arguments.start + ARGUMENT_BYTES),
            state.to.as_entire_binding(),
            result.from.as_entire_binding(),
        ];
        resources.extend([phases, records, tables].map(section));
        resources.extend(scratch.iter().map(wgpu::Buffer::as_entire_binding));
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &gpu.bindings, entries: &entries };
        let bind_group = gpu.device.create_bind_group(&descriptor);
        let cleared = (with_lanes * gpu.precision.bytes()) as u64;
        Ok(Bound { bind_group, state, tables: Some(transfer), result, cleared })
    }
}
