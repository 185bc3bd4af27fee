//! Compiles a rule's condition. CEL itself finds a wrong name or type only when a hit reaches it, so this checks
//! names, types and cost beforehand.

use std::mem;

use cel::{
    IdedExpr, ParseErrors,
    common::ast::{CallExpr, ComprehensionExpr, Expr, LiteralValue, operators},
    parser::PrattParser,
};
use control::hint;

use super::{
    facts::{self, FACTS},
    functions::{MATCH, Matcher, Matchers},
    patterns::Pattern,
    types::{FUNCTIONS, Type},
};

const MAX_BYTES: usize = 2_000;
const MAX_DEPTH: u16 = 32;
/// In steps: one for each value and operator, as often as a loop may repeat it.
const MAX_COST: usize = 2_000;
const PATTERN_COST: usize = 100;
/// The length that a list among the facts is taken to have.
const LIST_COST: usize = 16;

/// What a function costs that goes over a whole text, which may be a path of 8 KB. Only a policy's total counts it.
const TEXT_COST: usize = 20;

pub(super) struct Condition {
    pub tree: IdedExpr,
    /// In steps, with those for the length of texts.
    pub work: usize,
    /// The first pattern that is too costly.
    pub costly_pattern: Option<String>,
    /// One of its texts has a `%`, `?` or `=`, so it may be about a path's spelling or its query.
    pub has_url_syntax: bool,
}

/// Adds the rule's patterns and ranges to `matchers`, where the result refers to them.
pub(super) fn compile(source: &str, matchers: &mut Matchers) -> Result<Condition, String> {
    if source.len() > MAX_BYTES {
        return Err(format!("`when` is too costly: it is over {MAX_BYTES} bytes; split it, or use a list"));
    }
    let mut tree = PrattParser::new().max_recursion_depth(MAX_DEPTH).parse(source).map_err(syntax_error)?;
    let mut checker = Checker {
        matchers,
        variables: Vec::new(),
        in_loop: false,
        depth: 0,
        cost: 0,
        text_cost: 0,
        costly_pattern: None,
        has_url_syntax: false,
    };
    match checker.check(&mut tree)? {
        Type::Bool => {
            let Checker { cost, text_cost, costly_pattern, has_url_syntax, .. } = checker;
            Ok(Condition { tree, work: cost + text_cost, costly_pattern, has_url_syntax })
        }
        other => Err(format!("`when` must be true or false, but its type is {other}; compare it with something")),
    }
}

fn syntax_error(ParseErrors { errors }: ParseErrors) -> String {
    match errors.first() {
        Some(error) if error.msg.contains("recursion limit") => too_deep(),
        Some(error) => format!("`when` does not compile, at {}:{} of it: {}", error.pos.0, error.pos.1, error.msg),
        None => "`when` does not compile".to_owned(),
    }
}

fn too_deep() -> String {
    format!("`when` is too costly: it nests over {MAX_DEPTH} deep")
}

struct Checker<'a> {
    matchers: &'a mut Matchers,
    /// Those of the loop in hand.
    variables: Vec<(String, Type)>,
    in_loop: bool,
    depth: u16,
    cost: usize,
    text_cost: usize,
    costly_pattern: Option<String>,
    has_url_syntax: bool,
}

impl Checker<'_> {
    fn spend(&mut self, steps: usize) -> Result<(), String> {
        self.cost += steps;
        if self.cost > MAX_COST {
            return Err(format!("`when` is too costly: it may take over {MAX_COST} steps for a hit; split it"));
        }
        Ok(())
    }

    fn check(&mut self, node: &mut IdedExpr) -> Result<Type, String> {
        self.spend(1)?;
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(too_deep());
        }
        let found = match &mut node.expr {
            Expr::Literal(LiteralValue::Boolean(_)) => Type::Bool,
            Expr::Literal(LiteralValue::Int(_)) => Type::Int,
            Expr::Literal(LiteralValue::Double(_)) => Type::Double,
            Expr::Literal(LiteralValue::String(text)) => {
                self.has_url_syntax |= text.inner().contains(['%', '?', '=']);
                Type::Text
            }
            Expr::Literal(LiteralValue::Null) => Type::Null,
            Expr::Select(select) if select.test => return Err("in place of `has(fact)` write `fact != null`".into()),
            name @ (Expr::Ident(_) | Expr::Select(_)) => self.name(name)?,
            Expr::List(list) => self.list(&mut list.elements)?,
            Expr::Call(call) => self.call(call)?,
            Expr::Comprehension(comprehension) => self.comprehension(comprehension)?,
            _ => return Err("a rule's values are bools, ints, doubles, strings, null and lists of those".into()),
        };
        self.depth -= 1;
        Ok(found)
    }

    fn name(&mut self, expr: &Expr) -> Result<Type, String> {
        let name = dotted(expr).ok_or("no value in a rule has fields")?;
        if let Some((_, found)) = self.variables.iter().find(|(variable, _)| *variable == name) {
            return Ok(*found);
        }
        let fact = facts::find(&name).ok_or_else(|| {
            let names = || FACTS.iter().map(|fact| fact.name);
            let last = name.rsplit('.').next().and_then(facts::find).map(|fact| fact.name);
            format!("there is no fact `{name}`{}", hint(last.unwrap_or(&name), names()))
        })?;
        if matches!(fact.kind(), Type::List(_)) {
            self.spend(LIST_COST)?;
        }
        Ok(fact.kind())
    }

    fn list(&mut self, items: &mut [IdedExpr]) -> Result<Type, String> {
        let mut all = Type::Null;
        for item in items {
            let found = self.check(item)?;
            all = all.common(found).ok_or_else(|| format!("a list mixes {all} and {found}"))?;
        }
        all.list_of().ok_or_else(|| "a list cannot hold lists".to_owned())
    }

    fn call(&mut self, call: &mut CallExpr) -> Result<Type, String> {
        let (name, is_method) = (call.func_name.clone(), call.target.is_some());
        if name.starts_with(char::is_alphabetic) && !FUNCTIONS.contains(&name.as_str()) {
            return Err(format!("there is no function `{name}`{}", hint(&name, FUNCTIONS)));
        }
        let arguments = call.target.as_deref_mut().into_iter().chain(&mut call.args);
        let types = arguments.map(|argument| self.check(argument)).collect::<Result<Vec<_>, _>>()?;
        let result = Type::of_call(&name, is_method, &types).ok_or_else(|| {
            if !is_method && Type::of_call(&name, true, &types).is_some() {
                return format!("`{name}` is a method: write `text.{name}(…)`");
            }
            let types: Vec<String> = types.iter().map(Type::to_string).collect();
            format!("`{}` does not apply to ({})", name.replace(['_', '@'], ""), types.join(", "))
        })?;
        self.text_cost += match (name.as_str(), result) {
            ("contains" | "lowerAscii" | "size", _) => TEXT_COST,
            // Whatever goes over the longer text then takes longer too.
            (operators::ADD, Type::Text) => PATTERN_COST,
            _ => 0,
        };
        if matches!(name.as_str(), "matches" | "inRange") {
            self.precompile(call)?;
        }
        Ok(result)
    }

    /// Turns the call into one of [`MATCH`].
    fn precompile(&mut self, call: &mut CallExpr) -> Result<(), String> {
        let name = mem::replace(&mut call.func_name, MATCH.to_owned());
        call.args.splice(..0, call.target.take().map(|target| *target));
        let [_, IdedExpr { expr: Expr::Literal(literal), .. }] = &mut call.args[..] else {
            return Err(format!("the argument of `{name}` must be written out, in quotes"));
        };
        let index = LiteralValue::Int((self.matchers.all.len() as i64).into());
        if let LiteralValue::String(text) = mem::replace(literal, index) {
            self.spend(if name == "matches" { PATTERN_COST } else { 1 })?;
            let text = text.inner();
            let matcher =
                if name == "matches" { Matcher::Pattern(self.pattern(text)?) } else { Matcher::Range(text.parse()?) };
            self.matchers.all.push(matcher);
        }
        Ok(())
    }

    fn pattern(&mut self, text: &str) -> Result<Pattern, String> {
        let pattern = Pattern::new(text, &mut self.matchers.memory)?;
        if pattern.is_costly() {
            self.costly_pattern.get_or_insert_with(|| text.to_owned());
        }
        Ok(pattern)
    }

    /// What `exists`, `all`, `exists_one`, `filter` and `map` expand to.
    fn comprehension(&mut self, each: &mut ComprehensionExpr) -> Result<Type, String> {
        if mem::replace(&mut self.in_loop, true) {
            return Err("`when` is too costly: it nests or chains loops such as `exists` and `map`".into());
        }
        let before = self.cost;
        let Type::List(item) = self.check(&mut each.iter_range)? else {
            return Err("`exists`, `all`, `exists_one`, `filter` and `map` apply to a list".into());
        };
        let rounds = self.cost - before;
        let start = self.check(&mut each.accu_init)?;
        self.variables = vec![(each.accu_var.clone(), start), (each.iter_var.clone(), *item)];
        let (before, text_before) = (self.cost, self.text_cost);
        self.check(&mut each.loop_cond)?;
        self.variables[0].1 = self.check(&mut each.loop_step)?;
        self.spend((self.cost - before) * (rounds - 1))?;
        self.text_cost += (self.text_cost - text_before) * (rounds - 1);
        let result = self.check(&mut each.result)?;
        self.variables.clear();
        self.in_loop = false;
        Ok(result)
    }
}

/// `a.b.c` as text, if the expression is nothing more.
fn dotted(mut expr: &Expr) -> Option<String> {
    let mut fields = String::new();
    while let Expr::Select(select) = expr {
        fields = format!(".{}{fields}", select.field);
        expr = &select.operand.expr;
    }
    if let Expr::Ident(name) = expr { Some(format!("{name}{fields}")) } else { None }
}
