//! The threads and memory that a run may use.

use crate::{Error, Result, system};

/// The threads and the memory that some work may use.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    threads: usize,
    memory: u64,
}

impl Resources {
    /// The most threads that a job takes.
    pub const MAX_THREADS: usize = 1024;

    /// What was asked for, or else what affinity, cgroups and a batch scheduler allow.
    pub fn new(threads: Option<usize>, memory: Option<u64>) -> Self {
        let allocation = Allocation::read(|name| std::env::var(name).ok()?.trim().parse().ok());
        // This already follows the affinity mask and the cgroup's CPU quota.
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads =
            threads.unwrap_or_else(|| cores().min(allocation.cpus.unwrap_or(u64::MAX) as usize));
        let limit = || {
            system::memory_limit()
                .into_iter()
                .chain(allocation.memory)
                .min()
        };
        // A quarter is left for the mapped indexes and for whatever else shares the limit.
        let memory = memory.unwrap_or_else(|| limit().unwrap_or(4 << 30) / 4 * 3);
        Self {
            threads: threads.clamp(1, Self::MAX_THREADS),
            memory,
        }
    }

    /// The number of threads.
    pub fn threads(self) -> usize {
        self.threads
    }

    /// The memory, in bytes.
    pub fn memory(self) -> u64 {
        self.memory
    }

    /// The most bytes that this process has had resident, mapped files included, if the system tells.
    pub fn peak_memory() -> Option<u64> {
        system::peak_memory()
    }

    pub(crate) fn pool(self) -> Result<rayon::ThreadPool> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .stack_size(8 << 20);
        pool.build().map_err(|cause| {
            Error::data(format!(
                "cannot start {} threads: {cause}; ask for fewer with `-t`",
                self.threads
            ))
        })
    }
}

/// What the batch job that this process is in has been given.
#[derive(Debug, PartialEq)]
struct Allocation {
    cpus: Option<u64>,
    memory: Option<u64>,
}

impl Allocation {
    /// A job inherits the variables of the one that submitted it, so the smallest that applies holds.
    fn read(variable: impl Fn(&str) -> Option<u64>) -> Self {
        // `--mem=0` means all of the node.
        let positive = |name| variable(name).filter(|&value| value > 0);
        let least = |names: &[&'static str]| names.iter().filter_map(|name| positive(name)).min();
        let slurm_cpus = least(&["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]);
        // Grid Engine, PBS Pro, Torque and LSF.
        let other_cpus = least(&["NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"]);
        let times = |each, count: Option<u64>| Some(positive(each)?.saturating_mul(count?));
        let megabytes = [
            positive("SLURM_MEM_PER_NODE"),
            times("SLURM_MEM_PER_CPU", slurm_cpus.or(Some(1))),
            times("SLURM_MEM_PER_GPU", positive("SLURM_GPUS_ON_NODE")),
        ];
        Self {
            cpus: slurm_cpus.into_iter().chain(other_cpus).min(),
            memory: megabytes
                .into_iter()
                .flatten()
                .min()
                .map(|megabytes| megabytes.saturating_mul(1 << 20)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(variables: &str) -> (Option<u64>, Option<u64>) {
        let value = |name: &str| {
            variables
                .split(' ')
                .find_map(|item| item.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
        };
        let Allocation { cpus, memory } = Allocation::read(value);
        (cpus, memory.map(|bytes| bytes >> 20))
    }

    #[test]
    fn the_smallest_allocation_holds() {
        let by_cpu = "SLURM_CPUS_PER_TASK=4 SLURM_CPUS_ON_NODE=8 SLURM_MEM_PER_CPU=100";
        assert_eq!(read(by_cpu), (Some(4), Some(400)));
        assert_eq!(
            read(&format!("{by_cpu} SLURM_MEM_PER_NODE=64000")),
            (Some(4), Some(400))
        );
        assert_eq!(
            read("SLURM_CPUS_PER_TASK=32 SLURM_CPUS_ON_NODE=2 SLURM_MEM_PER_NODE=50"),
            (Some(2), Some(50))
        );
        assert_eq!(
            read("SLURM_MEM_PER_GPU=30 SLURM_GPUS_ON_NODE=2"),
            (None, Some(60))
        );
        assert_eq!(read("SLURM_MEM_PER_NODE=0"), (None, None));
    }

    #[test]
    fn other_schedulers_give_their_cpus() {
        for name in ["NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"] {
            assert_eq!(read(&format!("{name}=3")), (Some(3), None));
        }
    }
}
