//! What decides when a trace leaves for no reason, under `Config::force_exits`.

/// A linear congruential generator. Machine code steps it before each forced guard, and leaves if
/// the new state is at least [`Dice::LEAVES_FROM`].
#[derive(Default)]
#[repr(transparent)]
pub struct Dice(u32);

impl Dice {
    pub const MULTIPLIER: u32 = 1_664_525;
    pub const INCREMENT: u32 = 1_013_904_223;
    /// One throw in sixteen, so that most turns get well into a loop.
    pub const LEAVES_FROM: u32 = 15 << 28;

    /// Whether the last throw made a trace leave. Such an exit shows no new path to compile.
    pub(super) fn forced_exit(&self) -> bool {
        self.0 >= Dice::LEAVES_FROM
    }
}
