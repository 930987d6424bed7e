//! MPI. Rank 0 runs the command as it would alone; the other ranks only serve it evaluations.
//!
//! Rank 0 broadcasts each order. Every rank then sums its share of the directions, all agree on
//! whether any failed, and Q is all-reduced. A failure thus reaches rank 0 as an ordinary error,
//! in time for a checkpoint, and no rank is left waiting. The ranks of a slab share its cells instead,
//! which are scattered and gathered.

use std::sync::OnceLock;

use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::local::{Check, Choice, Local, LocalRank};
use crate::collision::CollisionOperator;
use crate::collision::spec::{OperatorSpec, Share};
use crate::error::{Error, Result, require};
use crate::{interrupt, messages};

/// The number of ranks and this one's place on its machine, once MPI has started.
static PLACE: OnceLock<(usize, LocalRank)> = OnceLock::new();

pub(super) fn ranks() -> usize {
    PLACE.get().map_or(1, |place| place.0)
}

pub(super) fn local_rank() -> LocalRank {
    PLACE.get().map_or(LocalRank { rank: 0, count: 1 }, |place| place.1)
}

#[derive(Default, Serialize, Deserialize)]
enum Order {
    Build {
        choice: Choice,
        spec: Box<OperatorSpec>,
        check: Check,
    },
    Evaluate,
    #[default]
    Stop,
}

/// Gives every rank the value that rank `root` has.
fn broadcast<T: Serialize + DeserializeOwned + Default>(root: i32, value: &T) -> T {
    let world = SimpleCommunicator::world();
    let mut bytes = serde_json::to_vec(value).unwrap_or_default();
    let mut length = bytes.len() as u64;
    world.process_at_rank(root).broadcast_into(&mut length);
    bytes.resize(length as usize, 0);
    world.process_at_rank(root).broadcast_into(&mut bytes[..]);
    serde_json::from_slice(&bytes).unwrap_or_else(|cause| {
        messages::say(format_args!(
            "error: the ranks cannot understand each other ({cause}); run the same bne-gpu on all"
        ));
        world.abort(1)
    })
}

/// Fails on every rank if it failed on any.
fn agree<T>(outcome: Result<T>) -> Result<T> {
    let world = SimpleCommunicator::world();
    let mut first_failed = 0;
    world.all_reduce_into(
        &if outcome.is_ok() { i32::MAX } else { world.rank() },
        &mut first_failed,
        SystemOperation::min(),
    );
    if first_failed == i32::MAX {
        return outcome;
    }
    let own = outcome.as_ref().err().map(|error| (matches!(error, Error::Interrupted), error.to_string()));
    let (interrupted, message) = broadcast(first_failed, &own.unwrap_or_default());
    outcome.and(Err(if interrupted {
        Error::Interrupted
    } else {
        Error::Device(format!("rank {first_failed}: {message}"))
    }))
}

/// One rank's share of an operator.
struct Part {
    whole: OperatorSpec,
    /// `None` for a rank that is left with no cell.
    operator: Option<Box<dyn CollisionOperator>>,
    f: Vec<f64>,
    q: Vec<f64>,
}

impl Part {
    fn new(local: &Local, spec: &OperatorSpec, check: Check) -> Result<Self> {
        let share = Share { index: SimpleCommunicator::world().rank() as usize, parts: ranks() };
        require!(
            i32::try_from(spec.cells * spec.grid.points()).is_ok(),
            "MPI counts at most 2³¹ values; lower --cells or --n"
        );
        let own = match spec.cells {
            1 => OperatorSpec { share, ..spec.clone() },
            cells => OperatorSpec { cells: share.of(cells).len(), ..spec.clone() },
        };
        let check = if check == Check::AtStartUp && share.index + 1 < share.parts { Check::Quietly } else { check };
        let operator = (own.cells > 0).then(|| local.operator(&own, check)).transpose()?;
        let length = own.cells * spec.grid.points();
        Ok(Self { whole: spec.clone(), operator, f: vec![0.0; length], q: vec![0.0; length] })
    }

    fn work(&mut self) -> Result<()> {
        agree(self.operator.as_mut().map_or(Ok(()), |operator| operator.evaluate(&self.f, &mut self.q)))
    }

    /// Rank 0 gives f, and gets the whole Q of it.
    fn exchange(&mut self, given: Option<(&[f64], &mut [f64])>) -> Result<()> {
        let world = SimpleCommunicator::world();
        let OperatorSpec { cells, grid, .. } = self.whole.clone();
        let root = world.process_at_rank(0);
        if cells == 1 {
            if let Some((f, _)) = &given {
                self.f.copy_from_slice(f);
            }
            root.broadcast_into(&mut self.f[..]);
            self.work()?;
            world.all_reduce_into(&self.q[..], given.map_or(&mut self.f[..], |given| given.1), SystemOperation::sum());
        } else if let Some((f, q)) = given {
            let shares = (0..ranks()).map(|index| Share { index, parts: ranks() }.of(cells));
            let (counts, starts): (Vec<i32>, Vec<i32>) =
                shares.map(|own| ((own.len() * grid.points()) as i32, (own.start * grid.points()) as i32)).unzip();
            root.scatter_varcount_into_root(&Partition::new(f, &counts[..], &starts[..]), &mut self.f[..]);
            self.work()?;
            root.gather_varcount_into_root(&self.q[..], &mut PartitionMut::new(q, counts, starts));
        } else {
            root.scatter_varcount_into(&mut self.f[..]);
            self.work()?;
            root.gather_varcount_into(&self.q[..]);
        }
        Ok(())
    }
}

impl CollisionOperator for Part {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        crate::collision::cells::check(&self.whole, f, q)?;
        broadcast(0, &Order::Evaluate);
        self.exchange(Some((f, q)))
    }
}

/// Has every rank build its share. Rank 0 calls this.
pub(super) fn distribute(local: &Local, spec: &OperatorSpec, check: Check) -> Result<Box<dyn CollisionOperator>> {
    broadcast(0, &Order::Build { choice: local.choice.clone(), spec: Box::new(spec.clone()), check });
    Ok(Box::new(agree(Part::new(local, spec, check))?))
}

/// Follows orders until told to stop. Errors go to rank 0, which reports them.
fn serve() {
    interrupt::catch_signals();
    let mut local: Option<Local> = None;
    let mut part: Option<Part> = None;
    loop {
        match broadcast(0, &Order::Stop) {
            Order::Stop => return,
            Order::Build { choice, spec, check } => {
                drop(part.take());
                let opened = local
                    .take()
                    .filter(|local| local.choice == choice)
                    .map_or_else(|| Local::open(choice, local_rank()), Ok);
                part = agree(opened.and_then(|opened| Part::new(local.insert(opened), &spec, check))).ok();
            }
            Order::Evaluate => drop(part.as_mut().map(|part| part.exchange(None))),
        }
    }
}

/// The number of processes that MPI has joined, when the launcher started more.
pub(super) struct TooFewJoined(pub usize);

/// Starts MPI, runs `lead` on rank 0, and returns this rank's exit code. The launcher has started at least `launched`
/// processes.
pub(super) fn launch(
    launched: usize,
    lead: impl FnOnce() -> u8 + std::panic::UnwindSafe,
) -> std::result::Result<u8, TooFewJoined> {
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else { return Ok(lead()) };
    let world = universe.world();
    if (world.size() as usize) < launched {
        return Err(TooFewJoined(world.size() as usize));
    }
    let machine = world.split_shared(world.rank());
    PLACE.get_or_init(|| {
        (world.size() as usize, LocalRank { rank: machine.rank() as usize, count: machine.size() as usize })
    });
    crate::memory::share_among(machine.size() as usize);
    // Unwinding into MPI_Finalize would wait for ranks that are waiting for this one.
    let ended = std::panic::catch_unwind(|| {
        if SimpleCommunicator::world().rank() != 0 {
            serve();
            return 0;
        }
        let code = lead();
        broadcast(0, &Order::Stop);
        code
    });
    Ok(ended.unwrap_or_else(|_| world.abort(1)))
}
