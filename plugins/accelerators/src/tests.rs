use crate::aitken::Aitken;
use crate::constant::Constant;
use crate::quasi_newton::QuasiNewton;
use nernst_sdk::methods::Accelerator;

/// The sweeps that a window takes on g_i = load_i - 3 sum_j 0.5^|i-j| f_j, where plain iteration diverges.
fn sweeps(method: &mut impl Accelerator, load: &[f64]) -> Option<usize> {
    let mut guess = vec![0.0; load.len()];
    (1..=100).find(|_| {
        let pull = |i: usize| guess.iter().enumerate().map(|(j, f)| f * 0.5f64.powi(i.abs_diff(j) as i32)).sum::<f64>();
        let result: Vec<f64> = load.iter().enumerate().map(|(i, load)| load - 3.0 * pull(i)).collect();
        let done = result.iter().zip(&guess).all(|(g, f)| (g - f).abs() < 1e-9);
        if done { method.accept(&guess, &result) } else { method.improve(&mut guess, &result) }.unwrap();
        done
    })
}

const LOAD: [f64; 4] = [1.0, 0.0, -2.0, 0.5];

#[test]
fn each_method_beats_the_one_before() {
    assert_eq!(sweeps(&mut Constant { relaxation: 1.0 }, &LOAD), None);
    let constant = sweeps(&mut Constant { relaxation: 0.2 }, &LOAD).unwrap();
    assert!(sweeps(&mut Aitken::new(4, 0.2), &LOAD).unwrap() < constant);
    assert_eq!(sweeps(&mut QuasiNewton::new(4, 0.2, 0), &LOAD), Some(LOAD.len() + 2));
}

#[test]
fn aitken_is_the_secant_method_on_one_unknown_and_starts_each_window_anew() {
    let mut method = Aitken::new(1, 0.1);
    assert_eq!([sweeps(&mut method, &[1.0]), sweeps(&mut method, &[2.0])], [Some(3); 2]);
}

#[test]
fn reuse_reaches_back_exactly_that_many_windows() {
    let mut method = QuasiNewton::new(4, 0.2, 2);
    let counts =
        [LOAD, [0.0; 4], [3.0, 1.0, 0.0, 1.0], [0.0; 4], [0.0; 4], LOAD].map(|load| sweeps(&mut method, &load));
    assert_eq!(counts, [6, 1, 2, 1, 1, 6].map(Some));
}

#[test]
fn a_residual_that_is_zero_or_stands_still_does_no_harm() {
    fn check(mut method: impl Accelerator) {
        for residual in [0.0, 0.0, 0.0, 1.0, 1.0, 1.0] {
            let mut guess = [0.0; 2];
            method.improve(&mut guess, &[residual; 2]).unwrap();
            assert!(guess.iter().all(|guess| guess.abs() <= residual));
        }
    }
    check(Aitken::new(2, 0.5));
    check(QuasiNewton::new(2, 0.5, 1));
}
