//! Work grows in step with the length of a function. It is counted in bytes allocated, which no clock disturbs.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use ambit_harness::chains::CHAINS;
use ambit_ide::{FileView, Stage};
use ambit_workspace::{Configurator, Database, STACK_SIZE};

use crate::Project;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: each call goes to the system's allocator unchanged, and the count allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + size.saturating_sub(layout.size()));
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// What it takes to get from a text to its reports.
fn work(text: String) -> usize {
    // Refinements have budgets, and on a short function their work would hide how the rest grows.
    let project = Project::new(&[("ambit.toml", "refine = []")]);
    let path = project.write("chain.c", text);
    let count = move || {
        let db = Database::default();
        let unit = db.add_unit(&path, Configurator::default().configure(&path));
        let file = FileView::new(
            &db,
            db.add_program(vec![unit], Vec::new()),
            unit,
            Stage::Settled,
        );
        file.diagnostics(&file.functions());
        ALLOCATED.get()
    };
    let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
    thread.spawn(count).unwrap().join().unwrap()
}

#[test]
fn four_times_the_options_states_or_entries_take_at_most_five_times_the_work() {
    for chain in CHAINS {
        let [small, large] = [100, 400].map(|it| work((chain.text)(it)));

        assert!(
            (2 * small..=5 * small).contains(&large),
            "{}: {small}, {large}",
            chain.name
        );
    }
}
