//! Finds the slowest reactions, and short sequences that bring them back.

use std::time::Duration;

use tickrig_verify::{Graph, Step};

use super::Effort;
use super::player::{Player, Stop};

const MOST_WALKS: usize = 12;
const SLOWEST_REPEATED: usize = 3;
/// A sequence reproduces a reaction if it takes this share of its time.
const REPRODUCED: f64 = 0.8;

/// A sequence from the reset, and the time of its last reaction in each play.
#[derive(Default)]
pub struct Witness(pub Vec<Step>, pub Vec<Duration>);

impl Witness {
    fn worst(&self) -> Option<Duration> {
        self.1.iter().max().copied()
    }
}

/// Ever longer ends of `history`, each reached from the reset by a shortest way. The last is all of it.
pub fn shortenings<'a>(graph: &'a Graph, history: &'a [Step]) -> impl Iterator<Item = Vec<Step>> + 'a {
    let lens = std::iter::successors(Some(1), |&len| (len < history.len()).then(|| history.len().min(2 * len)));
    lens.map(|len| &history[history.len() - len..]).map(|end| [&graph.path_to(end[0].state), end].concat())
}

pub fn search(
    player: &mut Player<'_>,
    graph: &Graph,
    mut tours: Vec<Vec<Step>>,
    effort: Effort,
    found: &mut Witness,
) -> Result<(), Stop> {
    let mut random = fastrand::Rng::with_seed(effort.seed);
    // Each takes half of what is left, so that one which gets stuck does not use them all.
    let mut left = effort.random_ticks;
    for _ in 0..MOST_WALKS {
        let walk = graph.walk(left.div_ceil(2), |choices| random.usize(..choices));
        left -= walk.len();
        tours.push(walk);
    }
    // For each way through the code, its longest time, and where in the tours that was.
    let mut slowest = std::collections::BTreeMap::new();
    for (number, tour) in tours.iter().enumerate().filter(|(_, tour)| !tour.is_empty()) {
        player.play(tour, |at, time| {
            let worst = slowest.entry(graph.way(tour[at])).or_insert((time, number, at));
            *worst = if time > worst.0 { (time, number, at) } else { *worst };
        })?;
    }
    let mut slowest: Vec<_> = slowest.into_values().collect();
    slowest.sort_by_key(|(time, ..)| std::cmp::Reverse(*time));
    for (time, number, at) in slowest.into_iter().take(SLOWEST_REPEATED) {
        let history = &tours[number][..=at];
        // If nothing brings it back, the sequence in which it was seen stands.
        let mut witness = Witness(history.to_vec(), vec![time]);
        for sequence in shortenings(graph, history) {
            let mut times = Vec::new();
            let is_reproduced = |times: &[Duration]| times.iter().any(|again| *again >= time.mul_f64(REPRODUCED));
            for _ in 0..effort.repeats {
                player.play(&sequence, |at, time| times.extend((at + 1 == sequence.len()).then_some(time)))?;
            }
            if is_reproduced(&times) {
                witness = Witness(sequence, times);
                break;
            }
        }
        if witness.worst() > found.worst() {
            *found = witness;
        }
    }
    Ok(())
}
