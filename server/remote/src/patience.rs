//! How long to wait for a server, and how often to try again.

use std::time::Duration;

use crate::failure::{Failure, Setback};

#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// How long a small request may go without an answer.
    pub silence: Duration,
    /// The pause before the second attempt. Each later one is twice as long.
    pub pause: Duration,
    /// How long the server may go without finishing any action. A limit for each action would count its time in the queue.
    pub work: Duration,
}

/// Enough to ride out a restart or a lost worker, while a server that is down costs about two seconds.
const ATTEMPTS: u32 = 4;

/// A transfer gets one more `silence` for each such part, so that a slow link is not taken for a dead server.
const BYTES_PER_SILENCE: usize = 256 << 10;

impl Default for Patience {
    fn default() -> Self {
        Self {
            silence: Duration::from_secs(15),
            pause: Duration::from_millis(300),
            work: Duration::from_secs(15 * 60),
        }
    }
}

impl Patience {
    /// Waits for something that moves up to `size` bytes.
    pub(crate) async fn wait<T>(
        self,
        size: usize,
        answer: impl Future<Output = T>,
    ) -> Result<T, Setback> {
        let limit = self
            .silence
            .mul_f64(1.0 + (size / BYTES_PER_SILENCE) as f64);
        tokio::time::timeout(limit, answer)
            .await
            .map_err(|_| Setback::unavailable(format!("no answer within {limit:.0?}")))
    }

    /// Repeats an attempt with exponential back-off.
    pub(crate) async fn retry<T>(
        self,
        url: &str,
        mut attempt: impl AsyncFnMut() -> Result<T, Setback>,
    ) -> Result<T, Failure> {
        let mut made = 0;
        loop {
            made += 1;
            let asked = match attempt().await {
                Ok(it) => return Ok(it),
                Err(Setback::Final(failure)) => return Err(failure),
                Err(Setback::Unavailable { cause, .. }) if made == ATTEMPTS => {
                    return Err(Failure::Server(format!(
                        "the server at {url} failed {ATTEMPTS} times: {cause}; check that it is running, \
                         its address, and whether it uses TLS (grpcs://) or not (grpc://)"
                    )));
                }
                Err(Setback::Lost(cause)) if made == ATTEMPTS => {
                    return Err(Failure::Action(format!(
                        "an action on {url} failed {ATTEMPTS} times: {cause}; check the server's storage, \
                         and that it has workers for the platform"
                    )));
                }
                Err(Setback::Unavailable { delay, .. }) => delay.min(self.silence),
                Err(Setback::Lost(_)) => Duration::ZERO,
            };
            // Actions that failed together must not all come back together.
            let pause = (self.pause * (1 << (made - 1))).mul_f64(0.75 + fastrand::f64() / 2.0);
            tokio::time::sleep(pause.max(asked)).await;
        }
    }
}
