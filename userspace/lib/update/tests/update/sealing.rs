//! Sealed files, and the keys that open them.

use fastrand::Rng;
use vehicle_update::sealing::{Bundle, SealingKey};
use vehicle_update::to_hex;

use crate::support::noise;

const KEYS: [SealingKey; 3] = [SealingKey([1; 32]), SealingKey([2; 32]), SealingKey([3; 32])];

fn open(bytes: &[u8], held: SealingKey) -> Option<Vec<[Vec<u8>; 2]>> {
    let (bundle, mut files) = (Bundle::parse(bytes)?, Vec::new());
    bundle.open_files(bundle.key(&[held])?, &mut |path, content| {
        files.push([path.to_vec(), content.to_vec()]);
        Some(())
    })?;
    Some(files)
}

/// The expected bytes are those of Python's `hmac` and PyCryptodome's Salsa20, by docs/formats.md.
#[test]
fn another_implementation_seals_to_the_same_bytes() {
    let key = SealingKey::from_console_file(&["07".repeat(32).as_bytes(), b"\n"].concat()).unwrap();
    assert_eq!(to_hex(&key.id()), "44c88887");
    assert_eq!(
        to_hex(&key.seal(b"/etc/secrets/wifi\0hunter2\n")),
        "dd6ba7ac38ba440e0ec6742f9cafe6ce2947d781b27a97acb172e8ab344f7dada40494b9ff7280ab8153"
    );
    assert_eq!(
        to_hex(&hmac_sha256::Hash::hash(&key.seal(&[0; 1000]))),
        "3eef1daee959b17f5ade548536900d66824098a1a2f59f04970dc9af4d4d5bfc"
    );
}

#[test]
fn texts_that_differ_in_their_last_byte_share_no_keystream() {
    let [first, second] = [0, 1].map(|last| KEYS[0].seal(&[&[0; 999][..], &[last]].concat()));
    assert!(first.iter().zip(&second).filter(|(left, right)| left == right).count() < 20);
}

#[test]
fn only_its_holders_open_a_bundle_and_damage_never_gives_other_bytes() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..100 {
        let contents = [300, 1, 70].map(|most| {
            let length = rng.usize(..most);
            noise(&mut rng, length)
        });
        let files: Vec<_> =
            ["/a", "/b c", "/é"].into_iter().zip(contents.iter().map(Vec::as_slice)).collect();
        let expected: Vec<_> = files
            .iter()
            .map(|(path, content)| [path.as_bytes().to_vec(), content.to_vec()])
            .collect();
        let mut bytes = Bundle::make(KEYS[0], &KEYS[..2], &files);
        assert_eq!(open(&bytes, KEYS[0]).as_ref(), Some(&expected));
        assert_eq!(open(&bytes, KEYS[1]).as_ref(), Some(&expected));
        assert_eq!([open(&bytes, KEYS[2]), open(&bytes, SealingKey::PUBLIC)], [None, None]);
        let shared = Bundle::parse(&bytes).unwrap().shared_with(KEYS[0], &KEYS[2..]);
        assert!(KEYS.iter().all(|&key| open(&shared, key).as_ref() == Some(&expected)));

        let cut = open(&bytes[..rng.usize(..bytes.len())], KEYS[0]);
        assert!(cut.is_none_or(|files| expected.starts_with(&files)));
        let spoilt = rng.usize(..bytes.len());
        bytes[spoilt] ^= rng.u8(1..);
        assert!(open(&bytes, KEYS[0]).is_none_or(|files| expected.starts_with(&files)));
    }
}
