//! The ways in which this processor can run a compression function, and which is fastest.

use std::time::{Duration, Instant};

use super::rounds::{BLOCK, Block, Md5, Rounds, Sha1, Sha256, State, in_lanes, transpose};

/// The width of the widest kernel.
pub const MAX_LANES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Md5,
    Sha1,
    Sha256,
}

/// Feeds up to `width` states their inputs, which are equally long.
#[derive(Clone, Copy)]
pub struct Kernel {
    pub width: usize,
    /// Only [`Kernel::all`] sets it, to code that this processor has.
    run: unsafe fn(&mut [State], &[&[Block]]),
}

impl Kernel {
    pub fn all(function: Function, sha_instructions: bool) -> Vec<Self> {
        let mut kernels = match function {
            Function::Md5 => Self::generic::<Md5>(),
            Function::Sha1 => Self::generic::<Sha1>(),
            Function::Sha256 => Self::generic::<Sha256>(),
        };
        // RustCrypto's use SHA instructions where there are any.
        let single: fn(&mut [State], &[&[Block]]) = match function {
            Function::Md5 => |states, inputs| {
                md5::block_api::compress(&mut states[0].as_chunks_mut().0[0], inputs[0])
            },
            _ if !sha_instructions => return kernels,
            Function::Sha1 => |states, inputs| {
                sha1::block_api::compress(&mut states[0].as_chunks_mut().0[0], inputs[0])
            },
            Function::Sha256 => {
                |states, inputs| sha2::block_api::compress256(&mut states[0], inputs[0])
            }
        };
        kernels.push(Self { width: 1, run: single });
        #[cfg(target_arch = "x86_64")]
        if function == Function::Sha256
            && is_x86_feature_detected!("sha")
            && is_x86_feature_detected!("sse4.1")
        {
            kernels.push(Self { width: 2, run: super::x86::sha256_pair });
        }
        kernels
    }

    fn generic<R: Rounds>() -> Vec<Self> {
        fn portable<R: Rounds, const N: usize>(states: &mut [State], inputs: &[&[Block]]) {
            in_lanes::<R, N>(states, inputs, transpose);
        }
        // Four lanes fill a NEON or SSE2 vector, which every 64-bit ARM or x86 has.
        #[allow(unused_mut)]
        let mut kernels = vec![
            Self { width: 1, run: portable::<R, 1> },
            Self { width: 4, run: portable::<R, 4> },
        ];
        #[cfg(target_arch = "x86_64")]
        {
            use super::x86::{avx2, avx512};
            if is_x86_feature_detected!("avx2") {
                kernels.push(Self { width: 8, run: avx2::<R, 8> });
                // The source of the AVX-512 kernel, for testing where that cannot run.
                #[cfg(test)]
                kernels.push(Self { width: 16, run: avx2::<R, 16> });
            }
            if digestmap::may_use_avx512()
                && is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512bw")
            {
                kernels.push(Self { width: 16, run: avx512::<R, 16> });
            }
        }
        kernels
    }

    /// Takes any number of states, `width` at a time.
    pub fn feed(&self, states: &mut [State], inputs: &[&[Block]]) {
        for (states, inputs) in states.chunks_mut(self.width).zip(inputs.chunks(self.width)) {
            #[allow(unsafe_code)]
            // SAFETY: a kernel asks only for the processor's features, and those were detected.
            unsafe {
                (self.run)(states, inputs);
            }
        }
    }

    /// The kernel that is fastest for each number of messages, from 1 up.
    ///
    /// Whether vectors beat SHA instructions, and from how many messages on, differs from one
    /// processor to the next. Timing them takes under a millisecond, and cannot change a digest.
    pub fn fastest(kernels: &[Self]) -> [Self; MAX_LANES] {
        let input = std::hint::black_box([[0x5a; BLOCK]; 16]);
        let mut times = vec![Duration::MAX; kernels.len()];
        for _ in 0..6 {
            for (kernel, time) in kernels.iter().zip(&mut times) {
                let start = Instant::now();
                kernel.feed(
                    &mut [[0; 8]; MAX_LANES][..kernel.width],
                    &[&input[..]; MAX_LANES][..kernel.width],
                );
                *time = start.elapsed().min(*time);
            }
        }
        std::array::from_fn(|more| {
            let costs = kernels
                .iter()
                .zip(&times)
                .map(|(kernel, time)| (kernel, *time * (more + 1).div_ceil(kernel.width) as u32));
            costs.min_by_key(|(_, cost)| *cost).map_or(kernels[0], |(kernel, _)| *kernel)
        })
    }
}
