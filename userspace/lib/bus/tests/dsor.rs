//! The DSOR machines against each other over a bus that loses and repeats frames.

use std::collections::VecDeque;

use fastrand::Rng;
use vehicle_bus::dsor::{REASSEMBLY_MS, Received, Receiver, Sender, Step};
use vehicle_bus::{Frame, Id};

fn frame(step: Option<Step>) -> Frame {
    let Some(Step::Send(frame)) = step else { panic!("{step:?}") };
    frame
}

#[test]
fn the_frames_are_as_documented() {
    let (mut sender, mut receiver) = (Sender::<16>::new(0x20, 1, 0), Receiver::<16, 1>::default());
    let header = frame(sender.start(0x0a0b_0c0d, b"123456789", 0));
    assert_eq!(
        (header.id.to_bits(), header.data()),
        (0x0408_1001, &[9, 0, 1, 0x0d, 0x0c, 0x0b, 0x0a][..])
    );
    let Received::Part(ack) = receiver.receive(&header, 0) else { panic!() };
    assert_eq!((ack.id.to_bits(), ack.data()), (0x0418_0021, &[][..]));
    let body = frame(sender.receive(&ack, 0));
    assert_eq!((body.id.to_bits(), body.data()), (0x0410_1002, &b"12345678"[..]));
    // A message that falls silent is forgotten.
    assert_eq!(receiver.receive(&body, REASSEMBLY_MS), Received::Refused);
}

#[test]
fn each_message_arrives_once_and_in_order_or_its_sender_is_told() {
    for (seed, loss_percent) in [(1, 0), (2, 10), (3, 40)] {
        let mut rng = Rng::with_seed(seed);
        let mut senders = [1, 2, 3].map(|node| Sender::<300>::new(0x20, node, 0));
        let mut receiver = Receiver::<300, 3>::default();
        let (mut sent, mut arrived, mut gave_up) = ([const { Vec::new() }; 3], [None; 3], 0);
        for now in (0..200_000).step_by(10) {
            let mut steps = VecDeque::new();
            for (node, sender) in senders.iter_mut().enumerate() {
                if sender.deadline().is_none() && rng.u8(..10) == 0 {
                    let message: Vec<u8> =
                        (0..rng.usize(..=300) >> rng.u8(..6)).map(|_| rng.u8(..)).collect();
                    steps.extend(
                        sender
                            .start(sent[node].len() as u32, &message, now)
                            .map(|step| (node, step)),
                    );
                    sent[node].push(message);
                }
                steps.extend(sender.poll(now).map(|step| (node, step)));
            }
            while let Some((node, step)) = steps.pop_front() {
                let latest = sent[node].len() as u32 - 1;
                let Step::Send(frame) = step else {
                    gave_up += usize::from(step == Step::GaveUp);
                    assert!(step == Step::GaveUp || arrived[node] == Some(latest));
                    continue;
                };
                for _ in 0..if rng.u8(..100) < loss_percent { 0 } else { 1 + rng.u8(..20) / 19 } {
                    let ack = match receiver.receive(&frame, now) {
                        Received::Refused => panic!("{frame:?} was refused"),
                        Received::Part(ack) | Received::Repeat(ack) => ack,
                        Received::Message { acknowledgement, id, bytes } => {
                            assert!(
                                id == latest
                                    && arrived[node].replace(id) < Some(id)
                                    && bytes == sent[node][id as usize]
                            );
                            acknowledgement
                        }
                    };
                    if rng.u8(..100) >= loss_percent {
                        steps.extend(senders[node].receive(&ack, now).map(|step| (node, step)));
                    }
                }
            }
        }
        assert!(sent.iter().all(|all| all.len() > 200));
        assert_eq!(gave_up > 10, loss_percent == 40, "{gave_up}");
    }
}

#[test]
fn random_frames_never_give_more_than_the_limit() {
    let (mut rng, mut receiver, mut messages) =
        (Rng::with_seed(4), Receiver::<20, 2>::default(), 0);
    for now in 0..200_000 {
        let bits = rng.u32(..) & 0x1ff8_3003;
        assert_eq!(Id::from_bits(bits).to_bits(), bits);
        let data = [rng.u8(..24), rng.u8(..9) / 8, rng.u8(..), 0, 0, 0, 0, 0];
        if let Received::Message { bytes, .. } =
            receiver.receive(&Frame::new(Id::from_bits(bits), &data[..rng.usize(..=8)]), now)
        {
            assert!(bytes.len() <= 20);
            messages += 1;
        }
    }
    assert!(messages > 10);
}
