//! The paper's recursions for the rigid body (its section II), with two slips corrected.

use crate::derive::binomial;
use crate::ir::{Algebra, Variable};
use crate::model::Model;

pub const STATEMENT: &str = "\
ν_{k+1} = J⁻¹ Σ_n C(k,n) (J ν_n) × ν_{k−n}
p_{k+1} = Σ_n C(k,n) p_{k−n} × ν_n          and likewise v_k and g_k
z_k     = p_k + k v_{k−1} − k(k−1)/2 g_{k−2}";

type Vector<A> = Vec<<A as Algebra>::Number>;

/// Every chain's members by those recursions. `None` if an output is no component of `ν` or `p0`.
pub fn members<A: Algebra>(
    model: &Model,
    lengths: &[usize],
    algebra: &mut A,
    load: &dyn Fn(Variable) -> A::Number,
) -> Option<Vec<Vector<A>>> {
    let names = model.rigid_body.as_ref()?.vectors;
    let [nu, p, v, g, inertia] = names.map(|vector| model.graph.evaluate(&vector, algebra, load));
    let (mut nu, mut carried, inertia) = (vec![nu?], [vec![p?], vec![v?], vec![g?]], inertia?);
    let mut momenta = Vec::new();
    for k in 0..*lengths.iter().max()? - 1 {
        momenta.push((0..3).map(|i| algebra.mul(&inertia[i], &nu[k][i])).collect::<Option<_>>()?);
        for series in &mut carried {
            series.push(leibniz_cross(algebra, series, &nu, k)?);
        }
        let torque = leibniz_cross(algebra, &momenta, &nu, k)?;
        nu.push((0..3).map(|i| algebra.div(&torque[i], &inertia[i])).collect::<Option<_>>()?);
    }

    let mut chains = Vec::new();
    for (chain, &length) in model.chains.iter().zip(lengths) {
        let axis_in = |vector: usize| names[vector].iter().position(|&component| component == chain.members[0]);
        let mut member = |k: usize| {
            if let Some(axis) = axis_in(0) {
                return Some(nu[k][axis].clone());
            }
            let axis = axis_in(1)?;
            let factors = [1, k as i64, -binomial(k, 2.min(k))];
            let factors: Vector<A> =
                factors.iter().take(k + 1).map(|&factor| algebra.integer(factor)).collect::<Option<_>>()?;
            let terms: Vector<A> = (0..factors.len()).map(|lag| carried[lag][k - lag][axis].clone()).collect();
            algebra.dot(&factors, &terms)
        };
        chains.push((0..length).map(&mut member).collect::<Option<_>>()?);
    }
    Some(chains)
}

/// `Σ_n C(k,n) a_n × b_{k−n}`.
fn leibniz_cross<A: Algebra>(algebra: &mut A, a: &[Vector<A>], b: &[Vector<A>], k: usize) -> Option<Vector<A>> {
    let binomials: Vector<A> = (0..=k).map(|n| algebra.integer(binomial(k, n))).collect::<Option<_>>()?;
    let mut component = |(i, j): (usize, usize)| {
        let mut term = |n: usize| {
            let (plus, minus) = (algebra.mul(&a[n][i], &b[k - n][j])?, algebra.mul(&a[n][j], &b[k - n][i])?);
            algebra.sub(&plus, &minus)
        };
        let terms: Vector<A> = (0..=k).map(&mut term).collect::<Option<_>>()?;
        algebra.dot(&binomials, &terms)
    };
    [(1, 2), (2, 0), (0, 1)].into_iter().map(&mut component).collect()
}
