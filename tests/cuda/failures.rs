//! What the driver refuses comes back as an error with advice.

use std::path::Path;

use mcdsl::{Backend, Error, GpuError};

use crate::support::{assert_says, ising, with};

/// The reason why `Backend::Cuda` fails, once `Backend::Auto` has taken the CPU for the same one.
pub fn refusal() -> GpuError {
    let Err(Error::Gpu(why)) = ising(64).build() else { panic!("the GPU should be refused") };
    let mut fallback = ising(64).backend(Backend::Auto).build().unwrap();
    assert_eq!(fallback.backend(), Backend::Cpu);
    assert_eq!(fallback.notes(), [format!("running on the CPU, because {why}")]);
    fallback.sweep(1).unwrap();
    why
}

#[test]
fn a_missing_driver_is_named() {
    with(&[("LD_LIBRARY_PATH", ""), ("CUDA_VISIBLE_DEVICES", "-1")], || {
        // A driver that the system has cannot be hidden, though its GPUs can.
        let why = refusal();
        if Path::new("/proc/driver/nvidia").exists() || Path::new("/dev/dxg").exists() {
            assert_eq!(why, GpuError::NoDevice);
        } else {
            assert_eq!(why, GpuError::NoDriver);
            assert_says(why, &["no NVIDIA driver", "install one"]);
        }
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn auto_takes_a_gpu_that_works() {
    let simulation = ising(64).backend(Backend::Auto).build().unwrap();
    assert_eq!((simulation.backend(), simulation.hardware()), (Backend::Cuda, "Virtual GPU"));
    assert!(simulation.notes().is_empty());
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_missing_device_is_named() {
    with(&[("VIRTUAL_GPU_DEVICES", "0")], || {
        assert_eq!(refusal(), GpuError::NoDevice);
        assert_says(refusal(), &["nvidia-smi", "CUDA_VISIBLE_DEVICES"]);
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn an_old_driver_is_named_with_the_versions() {
    for (driver, versions) in [("11.8", "CUDA 11.8, and 12.0 is needed"), ("12.4", "CUDA 12.4, and NVRTC is 13.")] {
        with(&[("VIRTUAL_GPU_DRIVER", driver)], || {
            let why = refusal();
            assert!(matches!(why, GpuError::OldDriver(_)), "{why:?}");
            assert_says(why, &[versions, "update it"]);
        });
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn exhausted_memory_is_named() {
    with(&[("VIRTUAL_GPU_MEMORY", "100")], || {
        let why = refusal();
        assert!(matches!(why, GpuError::OutOfMemory(bytes) if bytes >= 64 * 64 / 8), "{why:?}");
        assert_says(why, &["no room", "smaller size"]);
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn auto_falls_back_whichever_step_of_the_setup_fails() {
    for call in ["cuDevicePrimaryCtxRetain", "cuModuleLoadData", "cuModuleGetFunction", "cuMemcpyHtoD"] {
        with(&[("VIRTUAL_GPU_FAIL", &format!("{call}=719"))], || {
            assert_says(refusal(), &["the GPU failed to", "CUDA_ERROR_LAUNCH_FAILED"]);
        });
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_failed_launch_and_a_late_fault_end_the_sweep() {
    // Setting the first spins takes two synchronisations.
    let cases = [
        ("cuLaunchKernel=719", "launch a kernel (CUDA_ERROR_LAUNCH_FAILED)"),
        ("cuStreamSynchronize=700@3", "run a kernel (CUDA_ERROR_ILLEGAL_ADDRESS)"),
    ];
    for (failure, cause) in cases {
        for side in [64, 1024] {
            with(&[("VIRTUAL_GPU_FAIL", failure)], || {
                let mut simulation = ising(side).build().unwrap();
                let error = simulation.sweep(1).unwrap_err();
                assert!(matches!(error, Error::Gpu(GpuError::Failed(_))) && !error.is_bad_input(), "{error:?}");
                assert_says(error, &[cause, "nvidia-smi"]);
                assert_eq!(simulation.sweeps(), 0);
            });
        }
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_device_that_does_not_exist_is_bad_input_even_for_auto() {
    for backend in [Backend::Cuda, Backend::Auto] {
        let error = ising(64).backend(backend).device(1).build().unwrap_err();
        assert!(error.is_bad_input());
        assert_says(error, &["invalid device", "no GPU 1 among 1"]);
    }
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn two_devices_take_turns_on_one_thread() {
    with(&[("VIRTUAL_GPU_DEVICES", "2")], || {
        let mut all = [ising(64), ising(64).device(1), ising(64).backend(Backend::Cpu)].map(|run| run.build().unwrap());
        (0..3).for_each(|_| all.iter_mut().for_each(|simulation| simulation.sweep(2).unwrap()));
        let [first, second, cpu] = all.map(|simulation| simulation.state_hash().unwrap());
        assert_eq!([first, second], [cpu; 2]);
    });
}

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn a_dropped_simulation_gives_its_memory_back() {
    // There is room for one of them.
    with(&[("VIRTUAL_GPU_MEMORY", "1000000")], || {
        let first = ising(2048).build().unwrap();
        assert!(matches!(ising(2048).build(), Err(Error::Gpu(GpuError::OutOfMemory(_)))));
        drop(first);
        ising(2048).build().unwrap();
    });
}
