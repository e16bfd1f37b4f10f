//! The SPARQL Protocol with Stardog's parameters, and the service description.

use edgelore::{Conversion, Error, Input, PlanNode, RdfFormat, Reading, ResultFormat};
use edgelore_service::{Code, Commands, Form, Question, Result, Wanted, loggable, to_header};
use hyper::Method;
use serde_json::{Map, Value, json};

use crate::call::Call;
use crate::media::{RESULTS, labelled, media_type_of, media_type_of_results, negotiate, negotiate_rdf};
use crate::reply::Reply;

fn question(call: &Call) -> Result<Question> {
    let mut question = Question::from_parameters(&call.parameters)?;
    call.sender.record.note_all(|| json!({ "query": loggable(&question.text) }));
    question.transaction = call.transaction().map(str::to_owned);
    question.is_of_history = call.head.uri.path().split('/').nth(2) == Some("vcs");
    question.is_rdf12 = call
        .content_type()
        .is_some_and(|kind| kind.get_param("version").is_some_and(|version| version.as_str().starts_with("1.2")));
    Ok(question)
}

pub fn query(call: &mut Call) -> Result<Reply> {
    if call.head.method != Method::POST && call.parameters.is_empty() {
        return describe_service(call);
    }
    let (results, statements) = (
        call.parameter("results-format").map(str::parse).transpose(),
        call.parameter("rdf-format").map(str::parse).transpose(),
    );
    let mut wanted = Wanted { results: results.map_err(Error::from)?, statements: statements.map_err(Error::from)? };
    let is_pretty = call.is_on("prettify")?;
    let uses_prefixes = is_pretty || call.is_on("useNamespaces")?;
    let running = call.caller().query(call.database(), &question(call)?, &call.monitor)?;
    let (form, accept) = (running.form(), call.header("accept"));
    let media_type = match form {
        Form::Triples | Form::Quads if wanted.results.is_none() && wanted.statements.is_none() => {
            let (media_type, format) = negotiate_rdf(accept, form == Form::Quads)?;
            wanted.statements = Some(match format {
                RdfFormat::Turtle if is_pretty => RdfFormat::PrettyTurtle,
                RdfFormat::TriG if is_pretty => RdfFormat::PrettyTriG,
                other => other,
            });
            media_type
        }
        Form::Triples | Form::Quads => wanted.statements.map_or("", media_type_of),
        _ if wanted.results.is_some() || wanted.statements.is_some() => {
            wanted.results.map_or("", media_type_of_results)
        }
        _ => {
            let bare = running.boolean().map(|_| ("text/boolean", ResultFormat::Table));
            let offers = RESULTS.into_iter().filter(|(_, format)| bare.is_none() || *format != ResultFormat::Binary);
            let (media_type, format) = negotiate(accept, &offers.chain(bare).collect::<Vec<_>>())?;
            if let Some(value) = running.boolean().filter(|_| format == ResultFormat::Table) {
                return Ok(Reply::text(&labelled(media_type), value.to_string()));
            }
            wanted.results = Some(format);
            media_type
        }
    };
    // JSON-LD's context is part of its shape.
    let uses_prefixes = uses_prefixes || wanted.statements == Some(RdfFormat::JsonLd);
    Ok(Reply::stream(&labelled(media_type), move |out| running.write(wanted, uses_prefixes, out))
        .header("edgelore-form", &to_header(&form)))
}

pub fn update(call: &mut Call) -> Result<Reply> {
    call.caller().update(call.database(), &question(call)?, &call.monitor)?;
    let warnings = call.monitor.take_warnings();
    warnings.iter().for_each(|warning| tracing::warn!(db = call.database(), warning, "an update had a warning"));
    let shown: Vec<_> = warnings.iter().take(6).map(|warning| &warning[..warning.floor_char_boundary(400)]).collect();
    let reply = Reply::status(200);
    Ok(if shown.is_empty() { reply } else { reply.header("edgelore-warnings", &edgelore_service::to_header(&shown)) })
}

/// A wrong text is what is asked about, so it is no failure of the request.
pub fn check(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&match call.caller().parse(call.database(), &question(call)?)? {
        Ok(is_update) => json!({ "isUpdate": is_update }),
        Err(Error::Syntax(it)) => {
            json!({ "problem": { "message": it.message(), "hint": it.hint(), "line": it.line(), "column": it.column() } })
        }
        Err(other) => json!({ "problem": { "message": other.to_string() } }),
    }))
}

pub fn reasoning(call: &mut Call) -> Result<Reply> {
    call.parameters.insert(0, ("reasoning".into(), "true".into()));
    query(call)
}

pub fn explain(call: &mut Call) -> Result<Reply> {
    let (service, question, is_profiled) = (call.caller(), question(call)?, call.is_on("profile")?);
    if !negotiate(call.header("accept"), &[("text/plain", false), ("application/json", true)])?.1 {
        return service.explain(call.database(), &question, is_profiled, &call.monitor).map(Reply::plain);
    }
    let (plan, options) =
        (service.plan(call.database(), &question, is_profiled, &call.monitor)?, service.options(call.database())?);
    let prefixes: Map<_, _> =
        options.prefixes().iter().map(|(name, namespace)| (name.to_owned(), namespace.into())).collect();
    let graphs = [("from", &question.default_graphs), ("fromNamed", &question.named_graphs)];
    let dataset: Map<_, _> = graphs
        .into_iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(key, names)| (key.to_owned(), json!(names)))
        .collect();
    let mut document = json!({ "prefixes": prefixes, "dataset": dataset });
    document["plan"] = plan_node(&plan, 0)?;
    Ok(Reply::json(&document))
}

fn plan_node(node: &PlanNode, depth: usize) -> Result<Value> {
    const DEEPEST: usize = 500;
    if depth == DEEPEST {
        return Code::OverLimit
            .fail(format!("a plan in JSON may be at most {DEEPEST} operators deep; ask for text/plain"));
    }
    let mut value = json!({ "label": node.label, "cardinality": node.estimate.ceil() as u64 });
    value["children"] = node.children.iter().map(|child| plan_node(child, depth + 1)).collect::<Result<_>>()?;
    if let Some((rows, time)) = node.actual {
        (value["results"], value["milliseconds"]) = (rows.into(), (time.as_secs_f64() * 1000.0).into());
    }
    Ok(value)
}

fn describe_service(call: &Call) -> Result<Reply> {
    let options = call.caller().options_to_read(call.database())?;
    let (media_type, format) = negotiate_rdf(call.header("accept"), false)?;
    let (query, update) = (call.url(call.head.uri.path())?, call.url(&format!("/{}/update", call.database()))?);
    let union = if options.get("query.all.graphs")? == "true" { "sd:feature sd:UnionDefaultGraph ;" } else { "" };
    let newer = if options.reading() == Reading::Rdf12 { ", sd:SPARQLQuery" } else { "" };
    let text = format!(
        "PREFIX sd: <http://www.w3.org/ns/sparql-service-description#> PREFIX formats: <http://www.w3.org/ns/formats/>
        [] a sd:Service ; sd:endpoint {query} ; sd:supportedLanguage sd:SPARQL10Query, sd:SPARQL11Query {newer} ; {union}
            sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML, formats:SPARQL_Results_CSV, formats:SPARQL_Results_TSV,
                formats:Turtle, formats:TriG, formats:N-Triples, formats:N-Quads, formats:JSON-LD, formats:RDF_XML ;
            sd:defaultEntailmentRegime <http://www.w3.org/ns/entailment/Simple> ;
            sd:defaultDataset _:dataset .
        [] a sd:Service ; sd:endpoint {update} ; sd:supportedLanguage sd:SPARQL11Update ; sd:defaultDataset _:dataset ;
            sd:inputFormat formats:Turtle, formats:TriG, formats:N-Triples, formats:N-Quads, formats:JSON-LD, formats:RDF_XML .
        _:dataset a sd:Dataset ; sd:defaultGraph [ a sd:Graph ] ."
    );
    Ok(Reply::stream(&labelled(media_type), move |out| {
        Ok(Conversion::new(format).run(Input::text(text, RdfFormat::Turtle), out).map(drop)?)
    }))
}
