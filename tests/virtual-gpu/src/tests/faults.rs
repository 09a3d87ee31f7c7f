//! What the interpreter refuses, and what it says.

use super::run;
use crate::error::Code;
use crate::execute::Order;

fn check(code: Code, cases: &[(&str, &str)]) {
    for (body, message) in cases {
        let error = run(body, 64, Order::Forward).expect_err(body);
        assert!(error.message.contains(message), "{body}: {}", error.message);
        assert_eq!(error.code, code, "{body}");
    }
}

#[test]
fn bad_accesses() {
    check(
        Code::IllegalAddress,
        &[
            ("ld.global.u8 %r, [%out+512]", "out-of-bounds read of 1 bytes at offset 512 of the global allocation"),
            ("st.global.u32 [%out+-4], 0", "out-of-bounds write of 4 bytes at offset -4"),
            ("ld.u32 %r, [%rd]", "at 0x0, which is not accessible memory"),
            ("ld.shared.u32 %r, [%out]", "which is not shared memory"),
            ("ld.param.u32 %r, [out+8]", "offset 8 of the parameter variable `out` of 8 bytes"),
            (
                ".shared .b8 s[63]; .shared .b8 t[8]; mov.u32 %a, s; add.u32 %a, %a, %t; st.shared.u8 [%a], 0",
                "[63, 0, 0]",
            ),
            (".shared .b32 s; st.shared.u16 [s], 0; ld.shared.u32 %r, [s]", "uninitialised read"),
            (".shared .b32 s; red.shared.add.u32 [s], 1", "uninitialised atomic update"),
            (".local .b32 l; st.local.u32 [l+4], 0", "offset 4 of the local variable `l` of 4 bytes"),
            (".local .b32 l; setp.ne.u32 %p, %t, 35; @%p st.local.u32 [l], 0; ld.local.u32 %r, [l]", "[35, 0, 0]"),
        ],
    );
    check(Code::MisalignedAddress, &[("ld.global.v2.u32 {%a, %b}, [%out+4]", "misaligned read of 8 bytes")]);
}

#[test]
fn bad_cooperation() {
    check(
        Code::LaunchFailed,
        &[
            ("setp.lt.u32 %p, %t, 40; @%p bar.sync 0", "40 of 64 threads reached it, 24 have exited"),
            ("setp.lt.u32 %p, %t, 32; @%p bar.sync 0; bar.sync 0", "32 wait at another"),
            ("setp.eq.u32 %p, %t, 3; @%p exit; shfl.sync.bfly.b32 %r, %t, 1, 31, -1", "from the inactive lane 3"),
            ("setp.lt.u32 %p, %t, 8; @%p bar.warp.sync -1; bar.sync 0", "only the lanes 0x000000ff"),
            (".loc 1 12 3\nsetp.eq.u32 %p, %t, 50; @%p trap", "thread [50, 0, 0]: ?:12 (PTX line 10): trap"),
        ],
    );
    check(Code::IllegalInstruction, &[("bar.warp.sync 1", "not in its own member mask")]);
}

#[test]
fn bad_code() {
    check(
        Code::InvalidPtx,
        &[
            ("frobnicate.u32 %r, %t", "kernel `k`: PTX line 9, `frobnicate.u32`: unknown opcode"),
            ("add.relu.u32 %r, %t, 1", "unknown modifier `.relu`"),
            ("add.u32 %r, %t", "expected 3 operands"),
            ("add.u64 %rd, %t, 1", "`%t` is too narrow"),
            ("mov.u32 %r, %clock", "`%clock` is not declared"),
            ("bra NOWHERE", "unknown label"),
            (".shared .b8 s[49153]", "static shared memory exceed the limit"),
        ],
    );
}
