//! The global allocator: Talc on the program break. Freed memory is used again.

use core::alloc::Layout;
use core::ptr::{NonNull, with_exposed_provenance_mut};
use talc::base::{Talc, binning::Binning};
use talc::{DefaultBinning, TalcCell, cell::TalcSyncCell, source::Source};

/// The heap grows by this much more than was asked for, which also holds Talc's own records.
/// Pages cost no RAM until they are touched.
const SLACK_BYTES: usize = 16 * 1024;

#[global_allocator]
// SAFETY: Programs aboard have one thread and no signal handlers, so calls never overlap.
static HEAP: TalcSyncCell<Break, DefaultBinning> =
    unsafe { TalcSyncCell::new(TalcCell::new(Break { heap_end: None })) };

#[derive(Debug)]
struct Break {
    heap_end: Option<NonNull<u8>>,
}

// SAFETY: `acquire` does not allocate, and reaches the allocator only through its argument.
unsafe impl Source for Break {
    fn acquire<B: Binning>(talc: &mut Talc<Self, B>, layout: Layout) -> Result<(), ()> {
        let growth = layout.size().checked_add(layout.align() + SLACK_BYTES).ok_or(())?;
        // SAFETY: Nothing else moves the break, so the new memory adjoins the heap and is Talc's
        // alone. A refused `brk` returns the old break, which is noticed before any use.
        talc.source.heap_end = unsafe {
            let old = syscall!(brk, 0).map_err(drop)?;
            let new = old.checked_add(growth).ok_or(())?;
            if syscall!(brk, new) != Ok(new) {
                return Err(());
            }
            match talc.source.heap_end {
                Some(end) => Some(talc.extend(end, with_exposed_provenance_mut(new))),
                None => talc.claim(with_exposed_provenance_mut(old), growth),
            }
        };
        talc.source.heap_end.map(drop).ok_or(())
    }
}
