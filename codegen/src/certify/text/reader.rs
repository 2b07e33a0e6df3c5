//! Runs straight-line expressions, as `syn` parses them, on shapes. C spells them as Rust does.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use syn::{BinOp, Expr, Lit, Member, Pat, UnOp};

use super::shapes::{Shape, Shapes};
use crate::ir::{Algebra, Function, Program, Variable};

#[derive(Clone)]
pub enum Item {
    Number(Shape),
    List(Rc<[Item]>),
    Record(Rc<[(String, Item)]>),
}

impl Item {
    pub fn field(&self, name: &str) -> Option<Self> {
        match self {
            Self::Record(fields) => fields.iter().find(|(field, _)| field == name).map(|(_, item)| item.clone()),
            Self::List(items) => items.get(name.parse::<usize>().ok()?).cloned(),
            Self::Number(_) => None,
        }
    }

    /// Its numbers, by rows.
    pub fn flat(&self) -> Vec<Shape> {
        match self {
            &Self::Number(shape) => vec![shape],
            Self::List(items) => items.iter().flat_map(Self::flat).collect(),
            Self::Record(_) => Vec::new(),
        }
    }
}

/// Anything that it does not know gives `None`, and fails the proof.
#[derive(Default)]
pub struct Reader {
    pub shapes: Shapes,
    pub names: FxHashMap<String, Item>,
    /// What the names of C's functions start with.
    pub prefix: String,
}

impl Reader {
    pub fn list(&mut self, count: usize, variable: impl Fn(usize) -> Variable) -> Item {
        Item::List((0..count).map(|at| Item::Number(self.shapes.load(variable(at)))).collect())
    }

    pub fn matrix(&mut self, [rows, columns]: [usize; 2], variable: impl Fn(usize, usize) -> Variable) -> Item {
        Item::List((0..rows).map(|row| self.list(columns, |column| variable(row, column))).collect())
    }

    /// What the text must compute.
    pub fn expected(&mut self, program: &Program) -> Option<Vec<Shape>> {
        let loads: FxHashMap<Variable, Shape> =
            program.loads().map(|variable| (variable, self.shapes.load(variable))).collect();
        program.evaluate(&mut self.shapes, &|variable| loads[&variable])
    }

    pub fn literals(&mut self, values: &[f64]) -> Vec<Shape> {
        values.iter().map(|&value| self.shapes.literal(value)).collect()
    }

    /// Gives the names in `pattern` their parts of `item`.
    pub fn bind(&mut self, pattern: &Pat, item: Item) -> Option<()> {
        match pattern {
            Pat::Wild(_) => {}
            Pat::Ident(name) => drop(self.names.insert(name.ident.to_string(), item)),
            Pat::Slice(slice) => {
                let ends_open = matches!(slice.elems.last(), Some(Pat::Rest(_)));
                for (at, part) in slice.elems.iter().take(slice.elems.len() - usize::from(ends_open)).enumerate() {
                    self.bind(part, item.field(&at.to_string())?)?;
                }
            }
            Pat::Struct(record) => {
                for field in &record.fields {
                    self.bind(&field.pat, item.field(&member(&field.member))?)?;
                }
            }
            _ => return None,
        }
        Some(())
    }

    pub fn number(&mut self, expression: &Expr) -> Option<Shape> {
        if let Item::Number(shape) = self.item(expression)? { Some(shape) } else { None }
    }

    pub fn item(&mut self, expression: &Expr) -> Option<Item> {
        Some(match expression {
            Expr::Path(path) => self.names.get(&path.path.get_ident()?.to_string())?.clone(),
            Expr::Paren(inner) => self.item(&inner.expr)?,
            Expr::Reference(inner) => self.item(&inner.expr)?,
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => self.item(&unary.expr)?,
            Expr::Index(index) => self.item(&index.expr)?.field(&digits(&index.index)?)?,
            Expr::Field(field) => self.item(&field.base)?.field(&member(&field.member))?,
            Expr::Array(array) => Item::List(array.elems.iter().map(|item| self.item(item)).collect::<Option<_>>()?),
            Expr::Tuple(tuple) => Item::List(tuple.elems.iter().map(|item| self.item(item)).collect::<Option<_>>()?),
            Expr::Struct(record) => {
                let fields = record.fields.iter().map(|field| Some((member(&field.member), self.item(&field.expr)?)));
                Item::Record(fields.collect::<Option<_>>()?)
            }
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => Item::Number(-self.number(&unary.expr)?),
            Expr::Binary(binary) => {
                let (a, b) = (self.number(&binary.left)?, self.number(&binary.right)?);
                Item::Number(match binary.op {
                    BinOp::Add(_) => self.shapes.add(&a, &b)?,
                    BinOp::Sub(_) => self.shapes.sub(&a, &b)?,
                    BinOp::Mul(_) => self.shapes.mul(&a, &b)?,
                    BinOp::Div(_) => self.shapes.div(&a, &b)?,
                    _ => return None,
                })
            }
            Expr::Call(call) => {
                let Expr::Path(path) = &*call.func else { return None };
                self.call(&path.path.segments.last()?.ident.to_string(), &call.args.iter().collect::<Vec<_>>())?
            }
            _ => return None,
        })
    }

    fn call(&mut self, name: &str, arguments: &[&Expr]) -> Option<Item> {
        if name == "constant" || name == self.prefix.to_uppercase() + "C" {
            return Some(Item::Number(self.shapes.literal(digits(arguments.first()?)?.parse().ok()?)));
        }
        if name == "from_array" {
            return self.item(arguments.first()?);
        }
        let name = name.strip_prefix(&self.prefix)?.strip_suffix("_of")?;
        if name == "each_sin_cos" {
            return self.batch(arguments);
        }
        let first = self.number(arguments.first()?)?;
        let shape = match (name, &arguments[1..]) {
            ("sin_cos", []) => return self.pair(first),
            ("mul_add", [factor, rest]) => {
                let (factor, rest) = (self.number(factor)?, self.number(rest)?);
                self.shapes.mul(&first, &factor).and_then(|product| self.shapes.add(&product, &rest))?
            }
            ("inverse_root", [halves]) => {
                self.shapes.call(Function::InverseRoot(digits(halves)?.parse().ok()?), &first, &0)?
            }
            (_, []) => self.shapes.call(Function::named(name).filter(|function| function.arity() == 1)?, &first, &0)?,
            (_, [second]) => {
                let second = self.number(second)?;
                self.shapes.call(Function::named(name).filter(|function| function.arity() == 2)?, &first, &second)?
            }
            _ => return None,
        };
        Some(Item::Number(shape))
    }

    fn pair(&mut self, angle: Shape) -> Option<Item> {
        let (sine, cosine) =
            (self.shapes.call(Function::Sin, &angle, &0)?, self.shapes.call(Function::Cos, &angle, &0)?);
        let fields = [("0", sine), ("sin", sine), ("1", cosine), ("cos", cosine)];
        Some(Item::Record(fields.map(|(name, shape)| (name.to_owned(), Item::Number(shape))).into()))
    }

    /// Only C has it. The count of the angles comes before them.
    fn batch(&mut self, arguments: &[&Expr]) -> Option<Item> {
        let (count, angles) = arguments.split_first()?;
        let angles = angles.get(..digits(count)?.parse().ok()?)?;
        let pairs =
            angles.iter().map(|angle| self.number(angle).and_then(|angle| self.pair(angle))).collect::<Option<_>>()?;
        Some(Item::Record([("each".to_owned(), Item::List(pairs))].into()))
    }
}

fn member(member: &Member) -> String {
    match member {
        Member::Named(name) => name.to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

fn digits(expression: &Expr) -> Option<String> {
    match expression {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => Some(format!("-{}", digits(&unary.expr)?)),
        Expr::Lit(syn::ExprLit { lit: Lit::Int(whole), .. }) => Some(whole.base10_digits().to_owned()),
        Expr::Lit(syn::ExprLit { lit: Lit::Float(float), .. }) => Some(float.base10_digits().to_owned()),
        _ => None,
    }
}
