//! A lab's own Rust and C programs, as services.

use crate::common::Said;
use crate::common::examples::{EXAMPLES, assert_both_work};
use crate::{Aboard, built};

#[test]
fn the_examples_run_as_services_and_are_in_the_bill_of_materials() {
    let project = built(EXAMPLES);
    assert_both_work(&mut Aboard::boot(&project, None));
    Said(project.read("out/boat/sbom.cdx.json")).has("pkg:cargo/serde_json@").has("example-c");
    let program = Said(String::from_utf8_lossy(&project.packed("boat", "/bin/vitals")).into());
    assert!(
        ![".cargo/", "registry/src", "vehicle-builder/"].iter().any(|it| program.0.contains(it))
    );
}
