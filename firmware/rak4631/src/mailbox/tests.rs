use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use super::{CAPACITY, Full, Mailbox, Recipient};

#[derive(Default)]
struct Log {
    events: Vec<(usize, usize)>,
    signals: Vec<u32>,
    /// How many threads are in `on_event`.
    visitors: AtomicUsize,
}

impl Recipient for Log {
    type Event = (usize, usize);

    fn on_event(&mut self, event: Self::Event) {
        assert_eq!(self.visitors.fetch_add(1, SeqCst), 0, "two threads hold the state");
        self.events.push(event);
        // Stands for a platform call that lets another thread run.
        if event.1.is_multiple_of(7) {
            thread::yield_now();
        }
        self.visitors.fetch_sub(1, SeqCst);
    }

    fn on_signals(&mut self, bits: u32) {
        self.signals.push(bits);
    }
}

fn started() -> Mailbox<Log> {
    let mailbox = Mailbox::new();
    assert!(mailbox.start(|_| {}));
    mailbox
}

/// What has been delivered. It is taken before this call could deliver any more.
fn delivered(mailbox: &Mailbox<Log>) -> Log {
    mailbox.try_with(std::mem::take).expect("nobody holds the state")
}

#[test]
fn work_waits_for_the_start_which_happens_once() {
    let mailbox = Mailbox::<Log>::new();
    assert_eq!(mailbox.post((0, 2)), Ok(()));
    assert_eq!(mailbox.try_with(|_| ()), None);
    assert!(mailbox.start(|log| log.events.push((0, 1))));
    assert!(!mailbox.start(|log| log.events.clear()));
    assert_eq!(delivered(&mailbox).events, [(0, 1), (0, 2)]);
}

#[test]
fn the_holder_does_the_work_that_other_threads_left() {
    let mailbox = started();
    mailbox.try_with(|log| {
        thread::scope(|scope| {
            scope.spawn(|| {
                mailbox.signal(0b01);
                mailbox.post((0, 1)).unwrap();
                mailbox.signal(0b10);
                mailbox.signal(0b01);
                mailbox.post((0, 2)).unwrap();
                assert_eq!(mailbox.try_with(|_| ()), None);
            });
        });
        assert!(log.events.is_empty() && log.signals.is_empty());
    });
    let log = delivered(&mailbox);
    assert_eq!((log.events, log.signals), (vec![(0, 1), (0, 2)], vec![0b11]));
}

#[test]
fn a_full_queue_says_so_and_still_takes_signals() {
    let mailbox = started();
    mailbox.try_with(|_| {
        for number in 0..CAPACITY {
            mailbox.post((0, number)).unwrap();
        }
        assert_eq!(mailbox.post((0, CAPACITY)), Err(Full));
        mailbox.signal(1);
    });
    assert_eq!(mailbox.post((0, CAPACITY)), Ok(()));
    let log = delivered(&mailbox);
    assert_eq!(log.events, (0..=CAPACITY).map(|number| (0, number)).collect::<Vec<_>>());
    assert_eq!(log.signals, [1]);
}

#[test]
fn racing_threads_have_each_event_delivered_once_and_in_order() {
    const THREADS: usize = 4;
    const EVENTS: usize = 20_000;
    let mailbox = &started();
    thread::scope(|scope| {
        for sender in 0..THREADS {
            scope.spawn(move || {
                for number in 0..EVENTS {
                    while mailbox.post((sender, number)).is_err() {
                        thread::yield_now();
                    }
                }
            });
        }
    });
    let events = delivered(mailbox).events;
    for sender in 0..THREADS {
        assert!(events.iter().filter(|event| event.0 == sender).map(|event| event.1).eq(0..EVENTS));
    }
}

#[test]
fn no_work_is_left_once_every_thread_has_returned() {
    const ROUNDS: usize = 10_000;
    let (mailbox, barrier) = (started(), Barrier::new(3));
    let each_round = |work: &dyn Fn(usize)| {
        for round in 0..ROUNDS {
            barrier.wait();
            work(round);
            barrier.wait();
        }
    };
    let mut incomplete_rounds = 0;
    thread::scope(|scope| {
        scope.spawn(|| each_round(&|round| mailbox.post((0, round)).unwrap_or_default()));
        scope.spawn(|| each_round(&|_| mailbox.signal(1)));
        for round in 0..ROUNDS {
            barrier.wait();
            mailbox.try_with(|_| thread::yield_now());
            barrier.wait();
            let log = delivered(&mailbox);
            incomplete_rounds += usize::from(log.events != [(0, round)] || log.signals != [1]);
        }
    });
    assert_eq!(incomplete_rounds, 0);
}
