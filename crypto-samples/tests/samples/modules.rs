//! What holds for every sample as a whole.

use ctwasm_samples::Sample;

use crate::machine::module;

#[test]
fn every_sample_is_untrusted_and_imports_nothing() {
    for &sample in Sample::ALL {
        assert!(module(sample).is_untrusted(), "{sample:?}");
        assert_eq!(module(sample).imports().len(), 0, "{sample:?}");
    }
}

#[test]
fn a_sample_is_found_by_its_name() {
    let found = [
        "salsa20",
        "sha256",
        "tea",
        "nacl",
        "chacha20poly1305",
        "aesgcm",
        "sha2",
        "p256",
        "mlkem768",
    ]
    .map(|name| Sample::from_name(name).unwrap());
    assert_eq!(found, Sample::ALL);
    assert_eq!(Sample::from_name("md5"), None);
}
