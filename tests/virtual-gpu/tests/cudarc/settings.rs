//! Each environment variable has its effect.

use std::path::Path;

use cudarc::driver::CudaContext;
use cudarc::driver::sys::CUresult;
use serde_json::{Value, json};

use crate::support::{Kernel, compile, in_child, shape};

/// The eight warps of four blocks, in the order in which they ran.
fn arrivals() -> Vec<u32> {
    let kernel = Kernel::new(
        r#"extern "C" __global__ void k(unsigned* log) {
            if (threadIdx.x % 32 == 0) log[1 + atomicAdd(log, 1)] = blockIdx.x * 2 + threadIdx.x / 32;
        }"#,
    );
    kernel.run(shape(4, 64), &[0; 9]).unwrap().split_off(1)
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn the_order_can_be_reversed() {
    in_child(&[("VIRTUAL_GPU_ORDER", "reverse")], || assert_eq!(arrivals(), [7, 6, 5, 4, 3, 2, 1, 0]));
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_random_order_is_repeatable() {
    in_child(&[("VIRTUAL_GPU_ORDER", "random:7")], || {
        let order = arrivals();
        assert!(!order.is_sorted() && (0..8).all(|warp| order.contains(&warp)), "{order:?}");
        assert_eq!(order, arrivals());
    });
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_chosen_call_fails() {
    in_child(&[("VIRTUAL_GPU_FAIL", "cuLaunchKernel=LAUNCH_FAILED@2")], || {
        let kernel = Kernel::new(r#"extern "C" __global__ void k(int* data) {}"#);
        let errors = [(); 3].map(|()| kernel.run(shape(1, 1), &[0]).err().map(|error| error.0));
        assert_eq!(errors, [None, Some(CUresult::CUDA_ERROR_LAUNCH_FAILED), None]);
    });
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn there_can_be_no_device() {
    in_child(&[("VIRTUAL_GPU_DEVICES", "0")], || {
        assert_eq!(CudaContext::new(0).unwrap_err().0, CUresult::CUDA_ERROR_NO_DEVICE);
    });
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn there_can_be_several_devices_with_little_memory() {
    in_child(&[("VIRTUAL_GPU_DEVICES", "2"), ("VIRTUAL_GPU_MEMORY", "1000")], || {
        assert_eq!(CudaContext::device_count().unwrap(), 2);
        assert_eq!(CudaContext::new(2).unwrap_err().0, CUresult::CUDA_ERROR_INVALID_DEVICE);
        let context = CudaContext::new(1).unwrap();
        let _held = context.default_stream().alloc_zeros::<u8>(600).unwrap();
        assert_eq!(context.mem_get_info().unwrap(), (400, 1000));
        assert_eq!(context.default_stream().alloc_zeros::<u8>(401).unwrap_err().0, CUresult::CUDA_ERROR_OUT_OF_MEMORY);
    });
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn an_old_driver_rejects_new_ptx() {
    in_child(&[("VIRTUAL_GPU_DRIVER", "12.4")], || {
        let loaded = CudaContext::new(0).unwrap().load_module(compile("__global__ void k() {}"));
        assert_eq!(loaded.unwrap_err().0, CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
    });
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_bad_setting_is_reported() {
    let complaint = in_child(&[("VIRTUAL_GPU_MEMORY", "lots")], || {
        assert_eq!(CudaContext::new(0).unwrap_err().error_name().unwrap(), c"CUDA_ERROR_INVALID_VALUE");
    });
    assert_eq!(complaint, "virtual-gpu: cuInit: VIRTUAL_GPU_MEMORY is `lots`, not a number of bytes\n");
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn statistics_count_instructions_and_traffic() {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("virtual-gpu-{}.jsonl", std::process::id()));
    in_child(&[("VIRTUAL_GPU_STATS", path.to_str().unwrap())], || {
        let source = r#"extern "C" __global__ void k(int* data) {
            int value = data[threadIdx.x];
            if (value == 0 && threadIdx.x < 4)
                data[64 + 16 * (blockIdx.x * 4 + threadIdx.x)] = 1;
        }"#;
        Kernel::new(source).run(shape(2, 64), &[0; 192]).unwrap();
    });
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    let events: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let [upload, launch, sync, download] = &events[..] else { panic!("{text}") };
    assert_eq!(*upload, json!({"event": "copy", "kind": "htod", "bytes": 768}));
    assert_eq!(*sync, json!({"event": "sync", "call": "cuStreamSynchronize"}));
    assert_eq!(download["kind"], "dtoh");
    assert_eq!((&launch["kernel"], &launch["grid"]), (&json!("k"), &json!([2, 1, 1])));
    let traffic = |way| ["bytes", "sectors", "distinct_sectors"].map(|what| launch[format!("{what}_{way}")].clone());
    assert_eq!(traffic("read"), [512, 16, 8]);
    assert_eq!(traffic("written"), [32, 8, 8]);
    let lanes_on_line = |number| {
        let line = launch["lines"].as_array().unwrap().iter().find(|line| line["line"] == number).unwrap();
        line["thread_instructions"].as_f64().unwrap() / line["warp_instructions"].as_f64().unwrap()
    };
    assert_eq!([2, 4].map(lanes_on_line), [32.0, 4.0]);
}
