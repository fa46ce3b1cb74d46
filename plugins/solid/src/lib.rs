//! A solid of finite strain: density d2u/dt2 = Div P + b, where P is the derivative of any energy by F = I + Grad u.
//!
//! Lengths are in um, stresses in Pa, and so forces in pN.

mod balance;
mod component;
mod derived;
mod inertia;
mod interior;
mod kernel;
mod share;

nernst_sdk::export!(nernst_plugin_solid: physics component::Solid);
