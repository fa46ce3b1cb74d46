//! Methods of stepping d q(t, y)/dt = f(t, y) in time. They see a system only through its operations.

mod bdf2;
mod crank_nicolson;
mod euler;
mod runge_kutta;
mod sdirk4;
#[cfg(test)]
mod tests;

nernst_sdk::export!(nernst_plugin_integrators:
    integrator euler::ForwardEuler,
    integrator euler::BackwardEuler,
    integrator crank_nicolson::CrankNicolson,
    integrator bdf2::Bdf2,
    integrator bdf2::Sdirk2,
    integrator runge_kutta::RungeKutta,
    integrator sdirk4::Sdirk4,
);

/// Adds `factor * x` to `y`.
#[inline]
fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}
