//! A Kalman filter of five states, which takes one measurement at a time.

pub const STATES: usize = 5;
pub type Row = [f64; STATES];

#[derive(Default)]
pub struct Kalman {
    pub state: Row,
    covariance: [Row; STATES],
}

#[inline(always)]
pub fn dot(one: &Row, other: &Row) -> f64 {
    one[0] * other[0]
        + one[1] * other[1]
        + one[2] * other[2]
        + one[3] * other[3]
        + one[4] * other[4]
}

impl Kalman {
    #[inline(never)]
    pub fn new(state: Row, variances: Row) -> Self {
        let mut filter = Self { state, ..Self::default() };
        filter.add_noise(&variances);
        filter
    }

    pub fn variance(&self, state: usize) -> f64 {
        self.covariance[state][state]
    }

    fn add_noise(&mut self, variances: &Row) {
        for (index, row) in self.covariance.iter_mut().enumerate() {
            row[index] += variances[index];
        }
    }

    /// Takes a measurement of `row` times the state into the covariance, and gives its gains.
    #[inline(never)]
    pub fn weigh(&mut self, row: &Row, noise: f64) -> Row {
        let cross = self.covariance.each_ref().map(|covariance| dot(covariance, row));
        let weight = 1.0 / (dot(&cross, row) + noise);
        let gains = cross.map(|cross| cross * weight);
        for (covariance, gain) in self.covariance.iter_mut().zip(gains) {
            covariance.iter_mut().zip(&cross).for_each(|(own, cross)| *own -= gain * cross);
        }
        gains
    }

    /// Takes a measurement into the state, from which it differs by `innovation`.
    #[inline(never)]
    pub fn shift(&mut self, gains: &Row, innovation: f64) {
        self.state.iter_mut().zip(gains).for_each(|(state, gain)| *state += gain * innovation);
    }

    pub fn correct(&mut self, row: &Row, innovation: f64, noise: f64) {
        let gains = self.weigh(row, noise);
        self.shift(&gains, innovation);
    }

    /// Carries the covariance through a step. The caller moves the state.
    #[inline(never)]
    pub fn spread(&mut self, transition: &[Row; STATES], noise: &Row) {
        let mut half = [[0.0; STATES]; STATES];
        for index in 0..STATES * STATES {
            let (row, column) = (index / STATES, index % STATES);
            half[row][column] = dot(&transition[row], &self.covariance[column]);
        }
        for (row, half) in half.iter().enumerate() {
            for (column, transition) in transition[..=row].iter().enumerate() {
                let value = dot(half, transition);
                self.covariance[row][column] = value;
                self.covariance[column][row] = value;
            }
        }
        self.add_noise(noise);
    }
}

/// One step of a first-order low-pass filter with this time constant.
#[inline(always)]
pub fn smooth(value: &mut f64, towards: f64, seconds: f64, time_constant: f64) {
    *value += (towards - *value) * seconds / (time_constant + seconds);
}
