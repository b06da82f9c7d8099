//! Decides which processes move, and when. A busy worker gives; nobody takes.
//!
//! - An idle worker gets the oldest ready process, with all below it: in a fork/join that is the
//!   largest task. Where very many are ready, it gets half of them.
//! - Two workers with a stream between them move the cut instead, by a share that follows from how
//!   idle each has been. A pipeline thus stays in contiguous pieces.
//! - Where a batch takes long to cross a pipeline, averages come too late. A worker that has waited
//!   gets the oldest batch, with the stretch of the pipeline up to the next.
//! - Nothing is given away while channels may be sent and the ready processes are short. Each channel
//!   of a stream would have to cross, which costs more than the process behind it.
//! - Workers that together get less done than one would, because their processes take turns or their
//!   messages cost more to carry than to handle, gather those processes on one again.

use super::Member;
use super::forest::Forest;
use super::migrate::migrate;
use super::offload::{offload_half, offload_oldest, offload_stretch, shift_cut};
use super::pool::Inbox;
use super::portal::Portal;
use super::trial::{TRIAL, Trial, Verdict};
use crate::worker::{QUEUE_WORDS, SLICE_FUEL};
use std::time::{Duration, Instant};

/// A link that carries this many words at once is a stream, until it has been silent for so long.
const STREAM_WORDS: usize = 32;
const STREAM_MEMORY: Duration = Duration::from_millis(50);
/// Idle time is averaged over a window, and counts only if this many words crossed in it.
const WINDOW: Duration = Duration::from_millis(1);
const WINDOW_WORDS: usize = 4 * QUEUE_WORDS;
/// The difference in idle share below which a cut stays where it is.
const TOLERANCE: f64 = 0.06;
/// A stream's other worker that has been idle for this long is not just between two batches.
const LONG_WAIT: Duration = Duration::from_micros(150);
/// A process that has only just become ready may be about to take turns with the running one. Such
/// are given away at intervals that double between these bounds.
const EAGER_INTERVALS: [Duration; 2] = [Duration::from_micros(250), Duration::from_millis(64)];
/// A run that is over in this time would only lose by starting a thread.
const SHORT_RUN: Duration = Duration::from_micros(500);
/// What a channel that is sent to another worker costs there, in cache misses that look like useful time.
const CROSSING: Duration = Duration::from_nanos(1500);
/// The ready processes are short if the average slice gets through this many of those that have waited.
const SHORT_PROCESSES: f64 = 64.0;
/// About how many slices an average covers.
const AVERAGED_SLICES: f64 = 16.0;
/// Balancing pauses for this many times as long as it last took.
const BACKOFF: u32 = 8;

#[cfg(not(test))]
const MIGRATE_UNDER_STRESS: fn(&mut Member) = migrate_at_random;
#[cfg(test)]
const MIGRATE_UNDER_STRESS: fn(&mut Member) = super::model::migrate_as_scripted;

pub(super) struct Balancer {
    peers: Vec<Peer>,
    not_before: Instant,
    window_start: Instant,
    next_eager_offload: Instant,
    eager_interval: Duration,
    trial: Trial,
    /// Since when the worker has been running processes, and for how long it has before that.
    useful_since: Instant,
    useful: Duration,
    /// What is yet to be taken from that, for channels that have crossed.
    owed: Duration,
    /// How many processes a slice takes from the backlog, on average.
    turnover: f64,
    /// The useful time at the start of this slice, and the fuel that portals have burnt since.
    slice_start: Duration,
    carrying_fuel: i64,
    random: u64,
    random_moves: usize,
}

/// What this worker knows of one worker.
#[derive(Clone, Default)]
struct Peer {
    /// The portal of the latest stream between the two, and the words of streams in this window.
    stream: Option<Portal>,
    words: usize,
    last_streamed: Option<Instant>,
    /// When a window last had enough words to go by.
    last_busy_window: Option<Instant>,
    /// Its idle time at the start of the window.
    idle_before: Duration,
    /// Whether it has been in touch during the trial, and its useful time and progress at the start of that.
    is_partner: bool,
    gauges_before: [Duration; 2],
}

impl Balancer {
    pub fn new(index: usize, workers: usize, stress: Option<u64>) -> Balancer {
        let now = Instant::now();
        Balancer {
            peers: vec![Peer::default(); workers],
            not_before: now + SHORT_RUN,
            window_start: now,
            next_eager_offload: now,
            eager_interval: EAGER_INTERVALS[0],
            trial: Trial::new(now),
            useful_since: now,
            useful: Duration::ZERO,
            owed: Duration::ZERO,
            turnover: 0.0,
            slice_start: Duration::ZERO,
            carrying_fuel: 0,
            random: stress.unwrap_or(0).wrapping_add(index as u64),
            random_moves: 0,
        }
    }

    pub(super) fn start_useful_time(&mut self) {
        self.useful_since = Instant::now();
    }

    pub(super) fn note_traffic(&mut self, portal: Portal, peer: usize, words: usize) {
        let peer = &mut self.peers[peer];
        peer.is_partner = true;
        if words >= STREAM_WORDS {
            (peer.stream, peer.last_streamed) = (Some(portal), Some(self.useful_since));
            peer.words += words;
        }
    }

    pub(super) fn note_crossings(&mut self, channels: usize) {
        self.owed = TRIAL.min(self.owed + CROSSING * channels as u32);
    }

    pub(super) fn note_carrying(&mut self, fuel: i64) {
        self.carrying_fuel += fuel;
    }

    pub(super) fn forget(&mut self, portal: Portal) {
        self.peers.iter_mut().for_each(|peer| _ = peer.stream.take_if(|stream| *stream == portal));
    }

    fn random_below(&mut self, bound: usize) -> usize {
        self.random =
            self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 33) as usize % bound
    }
}

/// Shelves the ready list at the end of a slice, and may move processes.
pub(super) fn end_slice(member: &mut Member) {
    let ready = &mut member.worker.ready;
    // Whether the oldest ready process was ready all through the slice.
    let (has_waited, taken) = (!ready.backlog.frames.is_empty(), ready.backlog.taken());
    ready.shelve();
    if member.pool.workers() == 1 {
        return;
    } else if member.worker.settings.stress.is_some() {
        return MIGRATE_UNDER_STRESS(member);
    }
    member.balancer.turnover += (taken as f64 - member.balancer.turnover) / AVERAGED_SLICES;
    let now = count_useful_time(member);
    count_progress(member);
    if now - member.balancer.trial.start >= TRIAL {
        end_trial(member, now);
        return member.balancer.start_useful_time();
    } else if now < member.balancer.not_before {
        return;
    }
    let may_send_channels = !member.worker.description.appendix.has_bare_values;
    let may_offload = (has_waited || now >= member.balancer.next_eager_offload)
        && !(may_send_channels && member.balancer.turnover > SHORT_PROCESSES);
    if now - member.balancer.window_start >= WINDOW {
        end_window(member, now);
    } else if may_offload
        && member.worker.ready.backlog.frames.len() > 1
        && member.pool.has_idle_worker()
    {
        feed_idle_worker(member, now, has_waited);
    }
    let end = Instant::now();
    (member.balancer.not_before, member.balancer.useful_since) = (end + (end - now) * BACKOFF, end);
}

/// Adds the time up to now to what this worker has spent running processes.
pub(super) fn count_useful_time(member: &mut Member) -> Instant {
    let (balancer, now) = (&mut member.balancer, Instant::now());
    let elapsed = now - std::mem::replace(&mut balancer.useful_since, now);
    balancer.useful += elapsed.saturating_sub(balancer.owed);
    balancer.owed = balancer.owed.saturating_sub(elapsed);
    member.pool.useful[member.index].set(balancer.useful);
    now
}

/// Values the fuel of the slice that ends. Processes that wait for another core's cache are busy all the
/// same, so time alone can make a split look better than it is.
fn count_progress(member: &mut Member) {
    let (balancer, pool) = (&mut member.balancer, &member.pool);
    let burnt = SLICE_FUEL - member.worker.fuel - std::mem::take(&mut balancer.carrying_fuel);
    let slices = burnt.max(1) as f64 / SLICE_FUEL as f64;
    let taken = balancer.useful - std::mem::replace(&mut balancer.slice_start, balancer.useful);
    let (usual, progress) = (pool.lone_slice.get(), &pool.progress[member.index]);
    if member.index == 0 && member.portals.0.is_empty() {
        let share = if usual.is_zero() { 1.0 } else { 1.0 / AVERAGED_SLICES };
        pool.lone_slice.set(usual.mul_f64(1.0 - share) + taken.mul_f64(share / slices));
    }
    progress.set(progress.get() + usual.mul_f64(slices));
}

fn feed_idle_worker(member: &mut Member, now: Instant, has_waited: bool) {
    let balancer = &mut member.balancer;
    let is_streaming =
        |peer: &Peer| peer.last_streamed.is_some_and(|last| now - last < STREAM_MEMORY);
    let locked = member.pool.lock();
    let is_cooling_down = locked.cooldown_until.is_some_and(|until| now < until);
    let needy = locked.inboxes.iter().zip(&balancer.peers).position(|(inbox, peer)| {
        let is_slow = peer.last_busy_window.is_none_or(|last| now - last > 3 * WINDOW);
        inbox
            .idle_since
            .is_some_and(|since| !is_streaming(peer) || is_slow && now - since >= LONG_WAIT)
    });
    drop(locked);
    let Some(to) = needy.filter(|_| !is_cooling_down) else { return };
    if !has_waited {
        balancer.next_eager_offload = now + balancer.eager_interval;
        balancer.eager_interval = (2 * balancer.eager_interval).min(EAGER_INTERVALS[1]);
    }
    // The idle time so far has had its answer.
    balancer.peers[to].words = 0;
    let is_stream = is_streaming(&balancer.peers[to]);
    if !(offload_half(member, to) || is_stream && offload_stretch(member, to)) {
        offload_oldest(member, to);
    }
}

/// Moves the cut of a stream towards this worker, if the one at the other end has been idler.
fn end_window(member: &mut Member, now: Instant) {
    let window = now - std::mem::replace(&mut member.balancer.window_start, now);
    let (locked, peers) = (member.pool.lock(), &mut member.balancer.peers);
    let idle_share = |(inbox, peer): (&Inbox, &mut Peer)| {
        let before = std::mem::replace(&mut peer.idle_before, inbox.idle_time(now));
        peer.idle_before.saturating_sub(before).div_duration_f64(window)
    };
    let idle: Vec<f64> = locked.inboxes.iter().zip(peers.iter_mut()).map(idle_share).collect();
    drop(locked);
    let streams = peers.iter().enumerate().filter(|(_, peer)| peer.words >= WINDOW_WORDS);
    let gaps =
        streams.filter_map(|(to, peer)| Some((idle[to] - idle[member.index], peer.stream?, to)));
    let widest = gaps.max_by(|first, second| first.0.total_cmp(&second.0));
    for peer in peers.iter_mut() {
        if std::mem::take(&mut peer.words) >= WINDOW_WORDS {
            peer.last_busy_window = Some(now);
        }
    }
    // A window runs long when the system has taken this thread away, which is not its load.
    if let Some((gap, portal, to)) =
        widest.filter(|(gap, ..)| *gap > TOLERANCE && window < 2 * WINDOW)
    {
        shift_cut(member, portal, gap / 2.0, to);
    }
}

/// Runs after a sleep. A long one was a wait for work, and is not held against that work.
pub(super) fn note_sleep(member: &mut Member) {
    let now = Instant::now();
    if now - std::mem::replace(&mut member.balancer.useful_since, now) >= TRIAL {
        restart_trial(member, now);
    }
}

/// Gives everything to a partner with a lower number, if they all together did too little.
fn end_trial(member: &mut Member, now: Instant) {
    let first_partner =
        member.balancer.peers[..member.index].iter().position(|peer| peer.is_partner);
    let (useful, length) = restart_trial(member, now);
    if let Some(to) = first_partner
        && let Verdict::Gather(cooldown) = member.balancer.trial.judge(useful, length)
    {
        member.pool.lock().cooldown_until = Some(now + cooldown);
        migrate(member, &Forest::from_roots(member, usize::MAX), |_| true, to);
        // The next attempt would take as long to move them out, and again to move them back.
        member.pool.lock().cooldown_until = Some(now + cooldown + now.elapsed() * 2 * BACKOFF);
    }
}

/// Gives what this worker and its partners have got done in the trial that ends, and its length.
fn restart_trial(member: &mut Member, now: Instant) -> (Duration, Duration) {
    let (balancer, pool) = (&mut member.balancer, &member.pool);
    let length = now - std::mem::replace(&mut balancer.trial.start, now);
    balancer.peers[member.index].is_partner = true;
    let (mut useful, mut progress) = (Duration::ZERO, Duration::ZERO);
    for (index, peer) in balancer.peers.iter_mut().enumerate() {
        let gauges = [pool.useful[index].get(), pool.progress[index].get()];
        let before = std::mem::replace(&mut peer.gauges_before, gauges);
        if std::mem::take(&mut peer.is_partner) {
            useful += gauges[0].saturating_sub(before[0]);
            progress += gauges[1].saturating_sub(before[1]);
        }
    }
    // Fuel is a rough measure, so it is not believed that processes run at less than half their speed.
    (progress.clamp(useful / 2, useful), length)
}

/// Moves a few processes, near a ready one or anywhere, and lets any ready one run next.
#[cfg_attr(test, expect(dead_code, reason = "the model checker scripts its moves"))]
fn migrate_at_random(member: &mut Member) {
    const MAX_MOVED: usize = 8;
    const EAGER_MOVES: usize = 200;
    // A move makes portals ready, which must get their turn or no process ever would.
    // It also wakes processes, each a chance for another move, so in time moves must get rarer.
    let reluctance = 1 + member.balancer.random_moves / EAGER_MOVES;
    if !member.worker.ready.is_shelved() || member.balancer.random_below(reluctance) > 0 {
        return;
    }
    let (workers, ready) = (member.pool.workers(), member.worker.ready.backlog.frames.len());
    let to = (member.index + 1 + member.balancer.random_below(workers - 1)) % workers;
    member.worker.ready.backlog.frames.rotate_left(member.balancer.random_below(ready + 1));
    let forest = match (member.balancer.random_below(3), member.worker.ready.backlog.frames.back())
    {
        (0, _) | (_, None) => Forest::from_roots(member, usize::MAX),
        (_, Some(frame)) => Forest::below_process(&member.worker, *frame, MAX_MOVED),
    };
    // A move takes as long as its survey, which in a deep recursion is very long.
    member.balancer.random_moves += 1 + forest.nodes.len() / MAX_MOVED.pow(2);
    let odds = (forest.nodes.len() / MAX_MOVED).max(2);
    let chosen: Vec<bool> =
        forest.nodes.iter().map(|_| member.balancer.random_below(odds) == 0).collect();
    migrate(member, &forest, |index| chosen[index], to);
}
