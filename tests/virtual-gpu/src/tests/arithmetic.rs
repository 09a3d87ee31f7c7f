//! Known answers for single instructions, above all at their edges.

use super::run;
use crate::execute::Order;

fn check(cases: &[(&str, u64)]) {
    for &(body, expected) in cases {
        let found = run(body, 1, Order::Forward).unwrap_or_else(|error| panic!("{body}: {}", error.message))[0];
        assert_eq!(found, expected, "{body} gives {found:#x}, not {expected:#x}");
    }
}

fn single(value: f32) -> u64 {
    value.to_bits().into()
}

#[test]
fn integers() {
    check(&[
        ("add.s32 %r, 0x7FFFFFFF, 1", 1 << 31),
        ("add.sat.s32 %r, 0x7FFFFFFF, 1", 0x7FFF_FFFF),
        ("sub.u16 %h, 1, 2; cvt.u32.u16 %r, %h", 0xFFFF),
        ("mul.hi.s32 %r, -2, 3", 0xFFFF_FFFF),
        ("mul.hi.u32 %r, -2, 3", 2),
        ("mul.hi.u64 %rd, -1, -1", u64::MAX - 1),
        ("mul.wide.s32 %rd, -2, 3", -6i64 as u64),
        ("mad.wide.u32 %rd, -1, 2, 2", 1 << 33),
        ("mul24.lo.s32 %r, 0x01FFFFFF, 5", 0xFFFF_FFFB),
        ("div.s32 %r, -7, 2", 0xFFFF_FFFD),
        ("rem.s32 %r, -7, 2", 0xFFFF_FFFF),
        ("div.u32 %r, 7, 0", 0xFFFF_FFFF),
        ("min.s32 %r, -1, 1", 0xFFFF_FFFF),
        ("min.u32 %r, -1, 1", 1),
        ("abs.s64 %rd, -5", 5),
        ("sad.s32 %r, -3, 4, 10", 17),
        ("dp4a.s32.u32 %r, 0xFF02, 0xFF03, 1000", 751),
    ]);
}

#[test]
fn carries() {
    check(&[
        ("add.cc.u32 %a, -1, 1; addc.u32 %r, 5, 0", 6),
        ("add.cc.s64 %ad, -1, -1; addc.cc.s64 %ad, -1, 0; addc.s64 %rd, 0, 0", 1),
        ("sub.cc.u32 %a, 0, 1; subc.u32 %r, 5, 0", 4),
        ("sub.cc.u32 %a, 1, 1; subc.u32 %r, 5, 0", 5),
        ("mad.lo.cc.u32 %a, -1, -1, -1; madc.hi.u32 %r, -1, -1, 0", 0xFFFF_FFFF),
    ]);
}

#[test]
fn bits() {
    check(&[
        ("lop3.b32 %r, 0xF0, 0xCC, 0xAA, 0x6C", 0x6C),
        ("shl.b32 %r, 1, 32", 0),
        ("shr.s32 %r, -8, 40", 0xFFFF_FFFF),
        ("shr.u64 %rd, -1, 63", 1),
        ("shf.l.wrap.b32 %r, 0x80000000, 1, 33", 3),
        ("shf.r.clamp.b32 %r, 1, 2, 40", 2),
        ("bfe.u32 %r, 0xABCD, 4, 8", 0xBC),
        ("bfe.s32 %r, 0xABCD, 4, 8", 0xFFFF_FFBC),
        ("bfe.s32 %r, 0x80000000, 28, 8", 0xFFFF_FFF8),
        ("bfe.s32 %r, -1, 4, 0", 0),
        ("bfi.b32 %r, 0x1F2, 0xABCD, 4, 8", 0xAF2D),
        ("prmt.b32 %r, 0x33228100, 0x77665544, 0x9714", 0xFF77_8144),
        ("popc.b64 %r, -2", 63),
        ("clz.b32 %r, 0", 32),
        ("brev.b32 %r, 6", 0x6000_0000),
        ("bfind.u32 %r, 0", 0xFFFF_FFFF),
        ("bfind.s32 %r, -5", 2),
        ("bfind.shiftamt.u64 %r, 1", 63),
        ("mov.b64 %rd, {1, 2}", 2 << 32 | 1),
        ("mov.b64 {_, %r}, 0x500000007", 5),
    ]);
}

#[test]
fn comparisons() {
    check(&[
        ("setp.lt.s32 %p, -1, 0; selp.u32 %r, 7, 8, %p", 7),
        ("setp.lt.u32 %p|%q, -1, 0; not.pred %p, %p; and.pred %p, %p, %q; selp.u64 %rd, 7, 8, %p", 7),
        ("setp.eq.u32 %q, 1, 1; setp.eq.and.u32 %p, 2, 2, !%q; selp.u32 %r, 7, 8, %p", 8),
        ("set.ne.u32.f32 %r, 0f7FC00000, 0f00000000", 0),
        ("set.neu.u32.f32 %r, 0f7FC00000, 0f00000000", 0xFFFF_FFFF),
        ("set.gt.f32.s64 %r, 1, -1", single(1.0)),
        ("testp.subnormal.f32 %p, 0f00000001; selp.u32 %r, 1, 0, %p", 1),
    ]);
}

#[test]
fn floats() {
    check(&[
        // (1 + ε)(1 − ε) − 1 is zero unless it is fused.
        ("fma.rn.f32 %r, 0f3F800001, 0f3F7FFFFE, -1.0", single(-f32::EPSILON * f32::EPSILON)),
        ("add.rp.f32 %r, 1.0, 0f00000001", single(1f32.next_up())),
        ("add.rp.ftz.f32 %r, 1.0, 0f00000001", single(1.0)),
        ("add.sat.f32 %r, 0.75, 0.75", single(1.0)),
        ("div.rz.f32 %r, 1.0, 3.0", single((1f32 / 3.0).next_down())),
        ("sqrt.rm.f64 %rd, 2.0", 2f64.sqrt().next_down().to_bits()),
        ("sqrt.rn.f32 %r, -1.0", 0x7FFF_FFFF),
        ("min.f32 %r, 0f7FC00000, 2.0", single(2.0)),
        ("max.f32 %r, -0.0, 0.0", 0),
        ("copysign.f32 %r, -1.0, 2.0", single(-2.0)),
        ("ex2.approx.ftz.f32 %r, 3.0", single(8.0)),
        ("rsqrt.approx.f64 %rd, 4.0", 0.5f64.to_bits()),
    ]);
}

#[test]
fn conversions() {
    check(&[
        ("cvt.s64.s32 %rd, -1", u64::MAX),
        ("cvt.u64.u32 %rd, -1", 0xFFFF_FFFF),
        ("cvt.s32.s8 %r, 0x180", 0xFFFF_FF80),
        ("cvt.sat.u8.s32 %r, 300", 255),
        ("cvt.rni.s32.f32 %r, 2.5", 2),
        ("cvt.rmi.s32.f32 %r, -0.5", 0xFFFF_FFFF),
        ("cvt.rzi.u32.f32 %r, -3.0", 0),
        ("cvt.rzi.s32.f64 %r, 9999999999.0", 0x7FFF_FFFF),
        ("cvt.rzi.s32.f32 %r, 0f7FC00000", 0),
        ("cvt.rpi.f32.f32 %r, 1.25", single(2.0)),
        ("cvt.rn.f32.u32 %r, -1", single(4_294_967_296.0)),
        ("cvt.rz.f32.u32 %r, -1", single(4_294_967_040.0)),
        ("cvt.rn.f64.u64 %rd, -1", 2f64.powi(64).to_bits()),
        ("cvt.rz.f32.f64 %r, 0.1", single(0.1f32.next_down())),
    ]);
}
