use proptest::collection::vec;
use xebec_bytecode::Type;
use xebec_heap::raw::{self, FiberObject};
use xebec_heap::{
    Array, Dyn, Fiber, FiberState, FrameLayout, JsonArray, JsonObject, Map, View, collect_cycles,
    live_objects,
};

use crate::{for_all, leak_free};

/// A fiber that owns register 1 before it starts.
fn layout() -> FrameLayout {
    let (ty, owned) = (Type::fiber(Type::STR), Box::from([Box::from([1])]));
    FrameLayout { function: 0, registers: 2, ty, may_cycle: true, owned }
}

/// # Safety
///
/// `layout` outlives the fiber.
unsafe fn fiber_holding(layout: &FrameLayout, held: Dyn) -> Dyn {
    // SAFETY: register 1 is in the frame and owned, and the fiber yields strings.
    unsafe {
        let fiber = raw::fiber_new(layout);
        ((fiber as usize + raw::FIBER_REGISTERS) as *mut [u64; 2]).write([1, held.into_raw()]);
        (*(fiber as *mut FiberObject)).delivered = Dyn::from("delivered").into_raw();
        Dyn::from_raw(fiber)
    }
}

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(128 * 1024);
    thread.spawn(|| leak_free(test)).unwrap().join().unwrap();
}

#[test]
fn a_million_levels_are_freed_on_a_small_stack() {
    on_small_stack(|| {
        let nest = |inner, _| JsonArray::from_iter([inner]).into();
        let _nested = (0..1_000_000).fold(Dyn::NULL, nest);
        assert_eq!(live_objects(), 1_000_000);
    });
}

#[test]
fn a_long_ring_of_every_container_is_collected_on_a_small_stack() {
    on_small_stack(|| {
        let (layout, first) = (layout(), Map::new(Type::OPEN_MAP));
        let last = (0..30_000).fold(Dyn::from(first.clone()), |inner, _| {
            // SAFETY: the ring is collected before the layout goes.
            let fiber = unsafe { fiber_holding(&layout, inner) };
            Array::of(Type::DYNAMIC, [fiber]).into()
        });
        first.insert(&"next".into(), last);
        let whole = live_objects();
        collect_cycles();
        assert_eq!(live_objects(), whole);
        drop(first);
        collect_cycles();
    });
}

#[test]
fn closing_a_fiber_releases_its_frame_unless_it_runs() {
    leak_free(|| {
        let layout = layout();
        // SAFETY: the fiber is dropped before the layout.
        let value = unsafe { fiber_holding(&layout, "held".into()) };
        let fiber = Fiber::from_dyn(&value).unwrap();
        // SAFETY: the fiber is live.
        let set_state = |state| unsafe { (*(fiber.address() as *mut FiberObject)).state = state };
        let before = live_objects();
        set_state(FiberState::Running);
        fiber.close();
        collect_cycles();
        assert_eq!((fiber.is_done(), live_objects()), (false, before));
        set_state(FiberState::Suspended);
        fiber.close();
        assert_eq!((fiber.is_done(), live_objects()), (true, before - 1));
        assert!(Fiber::finished(layout.ty).is_done());
    });
}

#[test]
fn memory_stays_flat_while_a_loop_makes_cycles() {
    leak_free(|| {
        let mut most = 0;
        for _ in 0..100_000 {
            let object = JsonObject::new();
            object.insert(&"self".into(), object.clone().into());
            most = most.max(live_objects());
        }
        assert!(most < 20_000, "{most} objects were live at once");
        collect_cycles();
    });
}

#[test]
fn exactly_the_unreachable_part_of_a_graph_is_collected() {
    const NODES: usize = 12;
    for_all((vec((0..NODES, 0..NODES), 0..24), vec(0..NODES, 0..3)), |(edges, roots)| {
        let before = live_objects();
        // The lower half is typed and may hold anything; the upper half is JSON.
        let edges = edges.into_iter().filter(|&(from, to)| from < NODES / 2 || to >= NODES / 2);
        let edges: Vec<_> = edges.collect();
        let new_node = |k| match k < NODES / 2 {
            true => Dyn::from(Array::of(Type::DYNAMIC, ["leaf"])),
            false => JsonArray::from_iter(["leaf".into()]).into(),
        };
        let nodes: Vec<Dyn> = (0..NODES).map(new_node).collect();
        for &(from, to) in &edges {
            match nodes[from].view() {
                View::Array(array) => array.push(nodes[to].clone()),
                _ => JsonArray::from_dyn(&nodes[from]).unwrap().push(nodes[to].clone()),
            }
        }
        let held: Vec<Dyn> = roots.iter().map(|&root| nodes[root].clone()).collect();
        drop(nodes);
        collect_cycles();

        let mut reached: [bool; NODES] = std::array::from_fn(|k| roots.contains(&k));
        for &(from, to) in edges.iter().cycle().take(edges.len() * NODES) {
            reached[to] |= reached[from];
        }
        assert_eq!(live_objects() - before, 2 * reached.iter().filter(|&&is| is).count());
        drop(held);
        collect_cycles();
    });
}
