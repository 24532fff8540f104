//! When to set the link up again, and what is worth logging.

use crate::event::{Event, Failure};

const CHECK_MS: u32 = 250;
const FIRST_RETRY_MS: u32 = 500;
/// Retries stay this frequent, because the operator may be waiting for one.
const LONGEST_RETRY_MS: u32 = 8000;
/// A link that has lasted this long is retried promptly when it next fails.
const STEADY_MS: u64 = 10_000;

#[derive(Clone, Copy)]
pub enum Observation {
    SetUp,
    /// Everything is as it was set up. A carrier that is not watched counts as present.
    Intact {
        carrier: bool,
    },
    Failed(Failure),
}

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub enum Action {
    Check,
    /// Closes the port at once, and sets everything up after the wait.
    SetUpAgain,
}

pub struct Step {
    pub action: Action,
    pub wait_ms: u32,
    pub event: Option<Event>,
}

#[derive(Default)]
pub struct Monitor {
    up_since_ms: Option<u64>,
    /// What was last logged, if the link has not worked since.
    failure: Option<Failure>,
    retry_ms: u32,
    carrier_lost_at_ms: Option<u64>,
}

impl Monitor {
    pub fn step(&mut self, now_ms: u64, observation: Observation) -> Step {
        let event = match observation {
            Observation::Failed(failure) => return self.fail(now_ms, failure),
            // The link is called up only once a check agrees, so a fault that undoes every
            // attempt is logged once.
            Observation::SetUp => None,
            Observation::Intact { .. } if self.up_since_ms.is_none() => {
                self.up_since_ms = Some(now_ms);
                self.failure = None;
                Some(Event::Up)
            }
            Observation::Intact { carrier } => self.follow_carrier(now_ms, carrier),
        };
        Step { action: Action::Check, wait_ms: CHECK_MS, event }
    }

    fn fail(&mut self, now_ms: u64, failure: Failure) -> Step {
        if self.up_since_ms.take().is_some_and(|since_ms| now_ms - since_ms >= STEADY_MS) {
            self.retry_ms = 0;
        }
        self.retry_ms = (2 * self.retry_ms).clamp(FIRST_RETRY_MS, LONGEST_RETRY_MS);
        let is_new = self.failure.replace(failure) != Some(failure);
        let event = is_new.then_some(Event::Failed(failure));
        Step { action: Action::SetUpAgain, wait_ms: self.retry_ms, event }
    }

    /// The carrier is only reported. If it decided anything, a bad wire could cut the vehicle off.
    fn follow_carrier(&mut self, now_ms: u64, carrier: bool) -> Option<Event> {
        if carrier {
            Some(Event::CarrierBack { outage_ms: now_ms - self.carrier_lost_at_ms.take()? })
        } else if self.carrier_lost_at_ms.is_none() {
            self.carrier_lost_at_ms = Some(now_ms);
            Some(Event::CarrierLost)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Observation::{Failed, Intact, SetUp};
    use super::*;

    const GONE: Failure = Failure { what: "gone", errno: None };
    const DOWN: Failure = Failure { what: "down", errno: None };
    const ON: Observation = Intact { carrier: true };
    const OFF: Observation = Intact { carrier: false };

    /// The events and the waits, when each observation comes after the wait before it.
    fn play(observations: &[Observation]) -> (Vec<Event>, Vec<u32>) {
        let (mut monitor, mut now_ms) = (Monitor::default(), 0);
        let (mut events, mut waits) = (Vec::new(), Vec::new());
        for &observation in observations {
            let step = monitor.step(now_ms, observation);
            assert_eq!(step.action == Action::SetUpAgain, matches!(observation, Failed(_)));
            now_ms += u64::from(step.wait_ms);
            events.extend(step.event);
            waits.push(step.wait_ms);
        }
        (events, waits)
    }

    #[test]
    fn a_missing_port_is_logged_once_and_retried_ever_less_often() {
        let (events, waits) = play(&[Failed(GONE); 6]);
        assert_eq!(events, [Event::Failed(GONE)]);
        assert_eq!(waits, [500, 1000, 2000, 4000, 8000, 8000]);
    }

    #[test]
    fn a_fault_that_undoes_every_attempt_is_logged_once() {
        assert_eq!(play(&[SetUp, Failed(DOWN)].repeat(5)).0, [Event::Failed(DOWN)]);
    }

    #[test]
    fn only_a_steady_link_earns_a_prompt_retry() {
        let last_wait = |checks| {
            let story = [&[Failed(GONE); 5][..], &[SetUp], &vec![ON; checks], &[Failed(DOWN)]];
            play(&story.concat()).1.pop().unwrap()
        };
        assert_eq!((last_wait(39), last_wait(40)), (8000, 500));
    }

    #[test]
    fn an_outage_is_timed_even_across_a_failure() {
        let (events, _) = play(&[SetUp, ON, ON, OFF, OFF, Failed(GONE), SetUp, ON, ON]);
        let back = Event::CarrierBack { outage_ms: 1500 };
        assert_eq!(events, [Event::Up, Event::CarrierLost, Event::Failed(GONE), Event::Up, back]);
        assert_eq!(back.describe(), b"carrier back after 1.5 s");
    }

    #[test]
    fn any_history_is_logged_without_repeats_and_ends_with_the_truth() {
        let mut rng = fastrand::Rng::with_seed(1055);
        for _ in 0..500 {
            let mut story = vec![SetUp];
            for _ in 0..60 {
                let is_down = matches!(story.last(), Some(Failed(_)));
                story.push(match rng.u8(..8) {
                    0 => Failed(GONE),
                    1 => Failed(DOWN),
                    _ if is_down => SetUp,
                    _ => Intact { carrier: rng.bool() },
                });
            }
            story.extend([Failed(GONE), SetUp, ON, ON]);
            let (events, waits) = play(&story);
            assert!(waits.iter().all(|wait| (CHECK_MS..=LONGEST_RETRY_MS).contains(wait)));
            let (link, carrier): (Vec<_>, Vec<_>) =
                events.into_iter().partition(|event| matches!(event, Event::Up | Event::Failed(_)));
            assert!(link.windows(2).all(|pair| pair[0] != pair[1]));
            assert_eq!(link.last(), Some(&Event::Up));
            for outage in carrier.chunks(2) {
                assert!(matches!(outage, [Event::CarrierLost, Event::CarrierBack { .. }]));
            }
        }
    }
}
