//! Several ranks on this machine, against one. Needs Open MPI's `mpirun`.
#![cfg(feature = "mpi")]

mod common;

use bne_gpu::Grid;
use common::{BINARY, Desk, Ran, SMALL, mixture, plain_npy, relative_error, skip_gpu};

/// `words` follow `mpirun`, with BNE for the binary. Ranks talk through shared memory only, and a
/// job that hangs ends at the time limit with a code that no test expects.
fn mpirun(desk: &Desk, words: &str) -> Ran {
    let mut command = desk.program("mpirun", "--oversubscribe --timeout 120 --mca btl self,vader");
    command.args(words.split_whitespace().map(|word| if word == "BNE" { BINARY } else { word }));
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ]);
    command.output().unwrap().into()
}

#[test]
fn two_and_three_ranks_match_one() {
    let desk = Desk::new();
    for (dim, shape) in [(2, "16, 16"), (3, "16, 16, 16")] {
        desk.write(
            &format!("f{dim}.npy"),
            plain_npy(shape, &Grid::new(dim, 16, 6.0).unwrap().sample(|v| mixture(dim, v))),
        );
    }
    // The 2D rules have fewer directions than three ranks.
    for operator in [
        "f3.npy",
        "f3.npy --scheme frames",
        "f2.npy --directions 2",
        "f2.npy --directions 2 --scheme frames",
        "f2.npy --scheme direct",
    ] {
        let words = format!("collide {operator} --half-width 6 --hbar 2 --backend cpu --json");
        desk.run(&format!("{words} --out one.npy")).exits(0);
        for ranks in [2, 3] {
            let ran = mpirun(&desk, &format!("-n {ranks} BNE {words} --out many.npy")).exits(0);
            assert!(
                ran.json()["ranks"] == ranks && ran.stderr.matches("operator ").count() == 1,
                "{operator:?}, {ranks:?}"
            );
            let error = relative_error(&desk.array("many.npy"), &desk.array("one.npy"));
            println!("{operator}, {ranks} ranks: {error:.1e}");
            assert!(error <= 1e-13, "{operator:?}, {ranks:?}");
        }
    }
}

#[test]
fn a_run_on_three_ranks_matches_one_and_resumes_on_two() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} --dt 0.125 --t-end 2 --out one")).exits(0);
    mpirun(&desk, &format!("-n 3 BNE {SMALL} --dt 0.125 --t-end 1 --out many")).exits(0);
    assert_eq!(mpirun(&desk, "-n 2 BNE resume many --t-end 2 --json").exits(0).json()["ranks"], 2);
    assert_eq!(desk.column("many", "t"), desk.column("one", "t"));
    assert!(relative_error(&desk.array("many/final.npy"), &desk.array("one/final.npy")) <= 1e-13);
}

#[test]
fn an_error_on_rank_0_is_printed_once_and_ends_the_job() {
    assert_eq!(mpirun(&Desk::new(), "-n 3 BNE --n 7").exits(2).stderr.matches("nearest size").count(), 1);
}

#[test]
fn gpu_ranks_share_the_work_and_one_that_fails_ends_the_job() {
    if skip_gpu() {
        return;
    }
    let (desk, words) = (Desk::new(), format!("{SMALL} --directions 2 --dt 0.1 --t-end 0.3"));
    desk.run(&format!("{words} --out one")).exits(0);
    mpirun(&desk, &format!("-n 3 BNE {words} --backend gpu --out many")).exits(0);
    assert!(relative_error(&desk.array("many/final.npy"), &desk.array("one/final.npy")) < 1e-5);

    let without_drivers = "env VK_ICD_FILENAMES=/nonexistent VK_DRIVER_FILES=/nonexistent BNE";
    mpirun(&desk, &format!("-n 1 BNE {words} --backend gpu --out broken : -n 1 {without_drivers}"))
        .exits(1)
        .says(&["rank 1: no GPU adapter"]);
    assert!(desk.path("broken/checkpoint.bin").exists());
}

#[test]
fn a_rank_that_is_killed_ends_the_job() {
    let ran = mpirun(&Desk::new(), &format!("-n 1 BNE {SMALL} --dt 0.001 --t-end 9000 : -n 1 timeout -s KILL 3 BNE"));
    assert!(
        ran.code != Some(0) && !ran.stderr.contains("time limit") && ran.stderr.contains("operator "),
        "{}",
        ran.stderr
    );
}

#[test]
fn ranks_share_the_cells_of_a_slab_and_the_orbits_of_a_symmetric_gas() {
    let desk = Desk::new();
    for problem in [
        "--case trap --n 16 --cells 7 --t-end 0.3",
        "--case couette --n 16 --cells 2 --t-end 0.3",
        "--n 16 --radial-nodes 3 --dt 0.1 --t-end 0.2",
    ] {
        desk.run(&format!("{problem} --backend cpu --out one --force")).exits(0);
        mpirun(&desk, &format!("-n 3 BNE {problem} --backend cpu --out many --force")).exits(0).says(&["3 ranks"]);
        assert!(relative_error(&desk.array("many/final.npy"), &desk.array("one/final.npy")) <= 1e-13, "{problem}");
    }
}

#[test]
fn a_world_smaller_than_the_launcher_s_is_refused() {
    // This MPI does not speak the launcher's PMI, so it starts a world of one.
    Desk::new().run_after("export PMI_SIZE=4", common::SMALL).exits(2).says(&["joined only 1", "its 4 ranks"]);
}
