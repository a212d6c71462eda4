use std::os::fd::{AsRawFd, BorrowedFd};

/// How many packets the kernel has dropped because the socket's buffer was full.
#[allow(unsafe_code)]
pub fn drops(socket: BorrowedFd<'_>) -> u64 {
    /// `SK_MEMINFO_DROPS` of linux/sock_diag.h.
    const DROPS: usize = 8;
    let mut figures = [0_u32; DROPS + 1];
    let mut len = size_of_val(&figures) as libc::socklen_t;
    // SAFETY: the kernel writes no more than `len` bytes. If it refuses, the figures stay zero.
    unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_MEMINFO,
            figures.as_mut_ptr().cast(),
            &raw mut len,
        );
    }
    figures[DROPS].into()
}
