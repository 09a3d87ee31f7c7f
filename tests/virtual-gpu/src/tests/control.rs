//! Branches, calls and threads that work together, under every kind of schedule.

use super::run;
use crate::execute::Order;

fn check(body: &str, threads: u32, expected: impl Fn(u64) -> u64) {
    for order in [Order::Forward, Order::Reverse, Order::Random(1), Order::Random(2)] {
        let expected: Vec<_> = (0..threads.into()).map(&expected).collect();
        assert_eq!(run(body, threads, order).unwrap(), expected, "{order:?}");
    }
}

#[test]
fn lanes_meet_again_after_a_loop_that_is_placed_last() {
    let body = "bra LOOP; JOIN: activemask.b32 %a; mov.b64 %rd, {0, %a}; bra END;
        LOOP: add.u32 %r, %r, 1; setp.gt.u32 %p, %r, %t; @%p bra JOIN; bra LOOP; END: mov.u32 %a, 0";
    check(body, 40, |thread| (if thread < 32 { 0xFFFF_FFFF } else { 0xFF }) << 32 | (thread + 1));
}

#[test]
fn a_branch_table_sends_each_lane_its_own_way() {
    let body = "rem.u32 %a, %t, 3; TABLE: .branchtargets A, B, C; brx.idx %a, TABLE;
        A: add.u32 %r, %r, 1; B: add.u32 %r, %r, 1; C: add.u32 %r, %r, 1";
    check(body, 32, |thread| 3 - thread % 3);
}

#[test]
fn a_guarded_call_returns_its_value() {
    let body = "setp.lt.u32 %p, %t, 5; { .param .b32 x; .param .b32 y;
        st.param.b32 [x], %t; @%p call (y), twice, (x); @%p ld.param.b32 %r, [y]; } add.u32 %r, %r, 1";
    check(body, 32, |thread| if thread < 5 { 2 * thread + 1 } else { 1 });
}

#[test]
fn shuffles_stay_within_their_segments() {
    check("shfl.sync.up.b32 %r, %t, 3, 0x1800, -1", 32, |lane| if lane % 8 < 3 { lane } else { lane - 3 });
    check("shfl.sync.down.b32 %r, %t, 3, 0x181F, -1", 32, |lane| if lane % 8 > 4 { lane } else { lane + 3 });
    check("shfl.sync.bfly.b32 %r, %t, 5, 31, -1", 64, |thread| thread ^ 5);
    check("shfl.sync.idx.b32 %r, %t, 10, 0x181F, -1", 32, |lane| lane / 8 * 8 + 2);
}

#[test]
fn votes_and_matches_leave_out_lanes_that_have_exited() {
    let body = "setp.ge.u32 %p, %t, 8; @%p exit; setp.ne.u32 %p, %t, 1; vote.sync.ballot.b32 %r, %p, -1";
    check(body, 32, |lane| if lane < 8 { 0xFD } else { 0 });
    check("and.b32 %a, %t, 1; match.any.sync.b32 %r, %a, -1", 8, |lane| 0x55 << (lane % 2));
}

#[test]
fn lanes_meet_at_different_warp_barriers() {
    let body =
        ".shared .b32 s; setp.eq.u32 %p, %t, 9; @%p bra WRITER; bar.warp.sync -1; ld.shared.u32 %r, [s]; bra END;
        WRITER: st.shared.u32 [s], 7; bar.warp.sync -1; END: mov.u32 %a, 0";
    check(body, 32, |lane| if lane == 9 { 0 } else { 7 });
}

#[test]
fn barriers_order_atomics_and_count_threads() {
    let body = ".shared .b32 s; st.shared.u32 [s], 0; bar.sync 0; red.shared.add.u32 [s], %t; bar.sync 0;
        ld.shared.u32 %r, [s]";
    check(body, 100, |_| 4950);
    check("setp.lt.u32 %p, %t, 37; bar.red.popc.u32 %r, 0, !%p", 100, |_| 63);
}

#[test]
fn a_warp_can_spin_until_another_sets_a_flag() {
    let body = ".shared .b32 s; st.shared.u32 [s], 0; bar.sync 0; setp.eq.u32 %p, %t, 40; @%p st.shared.u32 [s], 3;
        SPIN: ld.volatile.shared.u32 %r, [s]; setp.eq.u32 %p, %r, 0; @%p bra SPIN";
    check(body, 64, |_| 3);
}

#[test]
fn one_generic_load_reaches_several_spaces() {
    let body = ".shared .b32 s; .local .b32 l; st.shared.u32 [s], 99; st.local.u32 [l], %t; cvta.shared.u64 %ad, s;
        setp.lt.u32 %p, %t, 9; @%p cvta.local.u64 %ad, l; ld.u32 %r, [%ad]";
    check(body, 32, |lane| if lane < 9 { lane } else { 99 });
}
