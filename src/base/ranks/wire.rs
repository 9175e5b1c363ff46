//! The only calls to MPI.
//!
//! Whatever the ranks do together begins with a [`merge`]: messages go up a binary tree and come down again. A rank that
//! has failed sends its error up that tree in place of data, whichever merge the others are in. So none waits in vain.

use super::{Launch, Ranks, Traffic, decode_error, encode_error};
use crate::base::error::{Error, Result};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{LazyLock, Mutex};
use std::time::Instant;

// The messages' tags.
const DATA: i32 = 0;
const FAILURE: i32 = 1;
const BULK: i32 = 2;
/// More of the same is to come.
const PART: i32 = 3;

/// In bytes. MPI counts in 32 bits, so anything longer is sent in parts. Tests lower this through the environment.
static LONGEST_MESSAGE: LazyLock<usize> = LazyLock::new(|| {
    let given = std::env::var("RADIORELIC_LONGEST_MESSAGE").ok().and_then(|bytes| bytes.parse().ok());
    given.unwrap_or(usize::MAX).clamp(1, 1 << 30)
});

static TRAFFIC: Mutex<Traffic> = Mutex::new(Traffic { messages: 0, bytes: 0, nanoseconds: 0 });

/// Unwinds a rank's work, wherever that is, once any rank has failed.
struct Abandoned(Error);

pub(super) fn traffic() -> Traffic {
    TRAFFIC.lock().map(|traffic| *traffic).unwrap_or_default()
}

fn record(lengths: impl Iterator<Item = usize>, since: Instant) {
    if let Ok(mut traffic) = TRAFFIC.lock() {
        for length in lengths {
            traffic.messages += 1;
            traffic.bytes += length as u64;
        }
        traffic.nanoseconds += since.elapsed().as_nanos() as u64;
    }
}

pub(super) fn share(work: impl FnOnce(Ranks) -> Result<()>) -> Result<()> {
    crate::base::memory::return_freed_arrays();
    // The work moves to a thread of its pool, but only ever one thread calls MPI.
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Serialized)
        .ok_or_else(|| Error::Failed("MPI could not be started".into()))?;
    let world = universe.world();
    let ranks = Ranks { index: world.rank() as usize, count: world.size() as usize };
    if Launch::of_this_process().is_slurm_task && !have_one_command(ranks) {
        drop(universe);
        return work(Ranks::ALONE);
    }
    let outcome = catch_unwind(AssertUnwindSafe(|| match work(ranks) {
        Ok(()) => relay(ranks, (DATA, Vec::new()), &|lower, _| lower),
        Err(error) => relay(ranks, (FAILURE, encode_error(&error)), &|lower, _| lower),
    }));
    match outcome.map_err(|payload| payload.downcast::<Abandoned>()) {
        Err(Ok(abandoned)) if ranks.is_first() => Err(abandoned.0),
        Ok(_) | Err(Ok(_)) => Ok(()),
        Err(Err(_panic)) => world.abort(101),
    }
}

/// Many clusters offer MPI to all of Slurm's tasks. Those that differ in their words or their folder are no ranks of one job.
fn have_one_command(ranks: Ranks) -> bool {
    let mut command = DefaultHasher::new();
    Vec::from_iter(std::env::args_os().skip(1)).hash(&mut command);
    std::env::current_dir().ok().hash(&mut command);
    ranks.gather(vec![command.finish()]).windows(2).all(|pair| pair[0] == pair[1])
}

pub(super) fn merge(ranks: Ranks, own: Vec<u8>, join: &dyn Fn(Vec<u8>, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    relay(ranks, (DATA, own), join)
}

fn relay(ranks: Ranks, mut held: (i32, Vec<u8>), join: &dyn Fn(Vec<u8>, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let clock = Instant::now();
    let world = SimpleCommunicator::world();
    let mut lengths = Vec::new();
    let mut send = |rank: usize, (tag, bytes): &(i32, Vec<u8>)| {
        lengths.push(bytes.len());
        let process = world.process_at_rank(rank as i32);
        let mut parts = bytes.chunks(*LONGEST_MESSAGE);
        let last = parts.next_back().unwrap_or(bytes);
        parts.for_each(|part| process.send_with_tag(part, PART));
        process.send_with_tag(last, *tag);
    };
    let receive = |rank: usize| {
        let process = world.process_at_rank(rank as i32);
        let (mut bytes, mut status) = process.receive_vec::<u8>();
        while status.tag() == PART {
            let part;
            (part, status) = process.receive_vec::<u8>();
            bytes.extend(part);
        }
        (status.tag(), bytes)
    };
    // A rank's parent lacks its lowest set bit, and its children each have one bit below that.
    let bits = (0..ranks.index.trailing_zeros()).map(|bit| ranks.index + (1 << bit));
    let children: Vec<usize> = bits.take_while(|child| *child < ranks.count).collect();
    for &child in &children {
        held = match (held, receive(child)) {
            ((DATA, lower), (DATA, higher)) => (DATA, join(lower, higher)),
            ((DATA, _), failure) | (failure, _) => failure,
        };
    }
    if !ranks.is_first() {
        let parent = ranks.index & (ranks.index - 1);
        send(parent, &held);
        held = receive(parent);
    }
    children.iter().rev().for_each(|&child| send(child, &held));
    record(lengths.into_iter(), clock);
    match held {
        (DATA, bytes) => bytes,
        (_, error) => resume_unwind(Box::new(Abandoned(decode_error(&error)))),
    }
}

/// Tells each rank how many bytes it is to get. Returns how many are to come from each.
pub(super) fn announce(ranks: Ranks, outgoing: &[&[u8]]) -> Vec<usize> {
    merge(ranks, Vec::new(), &|lower, _| lower);
    let clock = Instant::now();
    let lengths: Vec<usize> = outgoing.iter().map(|bytes| bytes.len()).collect();
    let mut incoming = vec![0; lengths.len()];
    SimpleCommunicator::world().all_to_all_into(&lengths[..], &mut incoming[..]);
    record(std::iter::once(size_of_val(&lengths[..])), clock);
    incoming
}

/// Follows [`announce`].
pub(super) fn exchange(outgoing: &[&[u8]], incoming: Vec<&mut [u8]>) {
    let clock = Instant::now();
    let world = SimpleCommunicator::world();
    mpi::request::scope(|scope| {
        let mut requests = Vec::new();
        for (rank, (sent, received)) in (0..).zip(outgoing.iter().zip(incoming)) {
            let process = world.process_at_rank(rank);
            let parts = received.chunks_mut(*LONGEST_MESSAGE);
            requests.extend(parts.map(|part| process.immediate_receive_into_with_tag(scope, part, BULK)));
            requests
                .extend(sent.chunks(*LONGEST_MESSAGE).map(|part| process.immediate_send_with_tag(scope, part, BULK)));
        }
        requests.into_iter().for_each(|request| request.wait_without_status());
    });
    record(outgoing.iter().map(|bytes| bytes.len()).filter(|length| *length > 0), clock);
}
