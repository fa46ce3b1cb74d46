//! Runs a program.

use super::program::{Instruction, Program, Register, Scalar};
use super::{Sites, Target};
use crate::simd::{InstructionSet, Kernel, Lanes, Mask, Real, WIDTH};
use crate::symbolic::ir::Op;
use std::array::from_fn;

/// One register.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<const VECTORS: usize>([[f64; WIDTH]; VECTORS]);

/// A program and its registers. A full tile of sites is `VECTORS` vectors.
pub(crate) struct Machine<const VECTORS: usize> {
    program: Program,
    /// The values of the uniform part, once it has been computed.
    scalars: Vec<f64>,
    computed: bool,
    rows: Vec<Row<VECTORS>>,
}

impl<const VECTORS: usize> Machine<VECTORS> {
    pub(crate) fn new(program: Program) -> Self {
        let rows = vec![Row([[0.0; WIDTH]; VECTORS]); program.register_count];
        Machine { scalars: vec![0.0; program.scalars.len()], computed: false, rows, program }
    }

    pub(crate) fn run(&mut self, set: InstructionSet, sites: &mut impl Sites) -> Result<(), usize> {
        self.refresh_uniform_part(sites);
        set.run(Sweep { instructions: &self.program.instructions, rows: &mut self.rows, sites })
    }

    fn refresh_uniform_part(&mut self, sites: &impl Sites) {
        let unchanged = |(scalar, value): (&Scalar, &f64)| match *scalar {
            Scalar::Input(input) => sites.read(input)[0].to_bits() == value.to_bits(),
            _ => true,
        };
        if self.computed && self.program.scalars.iter().zip(&self.scalars).all(unchanged) {
            return;
        }
        for (index, scalar) in self.program.scalars.iter().enumerate() {
            self.scalars[index] = match *scalar {
                Scalar::Constant(value) => value,
                Scalar::Input(input) => sites.read(input)[0],
                Scalar::Apply(op, operands) => op.apply(operands.map(|operand| self.scalars[operand])),
            };
        }
        for &(register, scalar) in &self.program.broadcasts {
            let (row, value) = (self.rows[register].0.as_flattened_mut(), self.scalars[scalar]);
            if row[0].to_bits() != value.to_bits() {
                row.fill(value);
            }
        }
        self.computed = true;
    }
}

struct Sweep<'a, S, const VECTORS: usize> {
    instructions: &'a [Instruction],
    rows: &'a mut [Row<VECTORS>],
    sites: &'a mut S,
}

impl<S: Sites, const VECTORS: usize> Kernel for Sweep<'_, S, VECTORS> {
    type Output = Result<(), usize>;

    #[inline(always)]
    fn run<L: Lanes>(mut self) -> Self::Output {
        let (count, tile) = (self.sites.count(), VECTORS * WIDTH);
        let whole = count - count % tile;
        for first in (0..whole).step_by(tile) {
            // A constant length, so that this copy of the interpreter has its loops unrolled.
            self.tile::<L>(first, tile)?;
        }
        if whole < count { self.tile::<L>(whole, count % tile) } else { Ok(()) }
    }
}

#[inline(always)]
fn is_zero<L: Lanes>(x: Real<L>) -> Mask<L> {
    x.abs().le(0.0)
}

impl<S: Sites, const VECTORS: usize> Sweep<'_, S, VECTORS> {
    #[inline(always)]
    fn tile<L: Lanes>(&mut self, first: usize, len: usize) -> Result<(), usize> {
        let vectors = len.div_ceil(WIDTH);
        let rows = &mut *self.rows;
        // Sets a register to a function of others, a vector at a time.
        macro_rules! each {
            ($result:expr, $operands:expr, |$($name:ident),+| $value:expr) => {{
                let [$($name),+, ..] = $operands;
                for k in 0..vectors {
                    $(let $name = Real::<L>::load(&rows[$name].0[k]);)+
                    rows[$result].0[k] = $value.to_array();
                }
            }};
        }
        let mut position = 0;
        while let Some(instruction) = self.instructions.get(position) {
            position += 1;
            match *instruction {
                Instruction::Load(result, input) => {
                    let values = &self.sites.read(input)[first..][..len];
                    for k in 0..vectors {
                        rows[result].0[k] = Real::<L>::read(values, k * WIDTH).to_array();
                    }
                }
                Instruction::Copy(result, source) => each!(result, [source], |a| a),
                Instruction::MultiplyAdd(result, operands) => each!(result, operands, |a, b, c| a.mul_add(b, c)),
                Instruction::MultiplySubtract(result, operands) => {
                    each!(result, operands, |a, b, c| (-a).mul_add(b, c))
                }
                Instruction::Apply(result, op, operands) => match op {
                    Op::Select => each!(result, operands, |a, b, c| is_zero(a).select(c, b)),
                    Op::Add => each!(result, operands, |a, b| a + b),
                    Op::Subtract => each!(result, operands, |a, b| a - b),
                    Op::Multiply => each!(result, operands, |a, b| a * b),
                    Op::Divide => each!(result, operands, |a, b| a / b),
                    Op::Min => each!(result, operands, |a, b| a.min(b)),
                    Op::Max => each!(result, operands, |a, b| a.max(b)),
                    Op::Less => each!(result, operands, |a, b| a.lt(b).select(1.0, 0.0)),
                    Op::LessEqual => each!(result, operands, |a, b| a.le(b).select(1.0, 0.0)),
                    Op::Equal => each!(result, operands, |a, b| (a.le(b) & a.ge(b)).select(1.0, 0.0)),
                    Op::Negate => each!(result, operands, |a| -a),
                    Op::Abs => each!(result, operands, |a| a.abs()),
                    Op::Sqrt => each!(result, operands, |a| a.sqrt()),
                    Op::Exp => each!(result, operands, |a| a.exp()),
                    Op::Ln => each!(result, operands, |a| a.ln()),
                    Op::Exprelr => each!(result, operands, |a| a.exprelr()),
                    Op::Tanh => each!(result, operands, |a| a.tanh()),
                    _ => site_by_site(rows, result, op, operands, len),
                },
                Instruction::JumpUnless(going, exit) => {
                    if first_nonzero(&rows[going], len).is_none() {
                        position = exit;
                    }
                }
                Instruction::Jump(top) => position = top,
                Instruction::Store(Target::Fault, source) => {
                    if let Some(code) = first_nonzero(&rows[source], len) {
                        return Err(code as usize);
                    }
                }
                Instruction::Store(target, source) => {
                    let (values, row) = (&mut self.sites.write(target)[first..][..len], &rows[source].0);
                    if matches!(target, Target::AddToRow(_) | Target::AddToSlope | Target::AddToOffset) {
                        for (k, term) in row[..vectors].iter().enumerate() {
                            (Real::<L>::read(values, k * WIDTH) + Real::load(term)).write(values, k * WIDTH);
                        }
                    } else {
                        for (k, value) in row[..vectors].iter().enumerate() {
                            Real::<L>::load(value).write(values, k * WIDTH);
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

fn first_nonzero<const VECTORS: usize>(row: &Row<VECTORS>, len: usize) -> Option<f64> {
    row.0.as_flattened()[..len].iter().copied().find(|&value| value != 0.0)
}

/// For the operations that have no vector form.
#[inline(never)]
fn site_by_site<const VECTORS: usize>(
    rows: &mut [Row<VECTORS>],
    result: Register,
    op: Op,
    operands: [Register; 3],
    len: usize,
) {
    for site in 0..len {
        let value = op.apply(from_fn(|k| rows[operands[k]].0.as_flattened()[site]));
        rows[result].0.as_flattened_mut()[site] = value;
    }
}
