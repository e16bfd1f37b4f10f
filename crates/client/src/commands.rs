//! Each command as a request, and what is read from its answer.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::Duration;

use edgelore::{
    DatabaseOptions, MappingSyntax, Monitor, Obfuscation, OptionInfo, Prefixes, RdfFormat, Span, Triple, gremlin,
};
use edgelore_security::{AccountChange, Permission, RoleInfo, UserInfo};
use edgelore_service::{
    Activity, Change, Code, Commands, Form, Lines, Question, Report, Result, StoredQuery, Upload, Wanted,
};
use edgelore_service::{
    AxiomInfo, Consistency, Explaining, Extract, Inquiry, Undoing, Undone, Upkeep, VersionFilter, VersionInfo,
};
use edgelore_service::{Checked, Checking, ConstraintChange, GraphInfo, Importing, SourceChange, SourceInfo};
use serde_json::{Map, Value, json};

use crate::requests::{
    encoded, export_path, export_request, form, given, json_body, object, segment, spanning, within,
};
use crate::transport::{Client, Content};
use crate::{accounts, constraints, multipart, reasoning, upkeep, virtual_graphs};

impl Commands for Client {
    fn databases(&self) -> Result<Vec<String>> {
        self.get("/admin/databases", "/databases")
    }

    fn create(
        &self,
        name: &str,
        settings: &[(String, String)],
        mut uploads: Vec<Upload>,
        monitor: &Monitor,
    ) -> Result<Report> {
        // The server leaves out the files that it cannot read, but never sees those that cannot be sent.
        let mut left_out = Vec::new();
        let ignores = settings.iter().rfind(|(name, _)| name == "database.ignore.bulk.load.errors");
        if ignores.is_some_and(|(_, value)| value.trim().eq_ignore_ascii_case("true")) {
            uploads.retain_mut(|upload| {
                let fault = multipart::inspect(upload).err();
                left_out.extend(fault.iter().map(|fault| format!("left out all of {}: {fault}", upload.name)));
                fault.is_none()
            });
        }
        let content =
            multipart::content(json!({ "dbname": name, "options": object(settings) }), Vec::new(), uploads, monitor)?;
        let mut report: Report = self.json("POST", "/admin/databases", content, "", monitor)?;
        report.skipped += left_out.len() as u64;
        report.warnings.extend(left_out);
        Ok(report)
    }

    fn drop_database(&self, name: &str) -> Result {
        self.order("DELETE", &format!("/admin/databases/{}", segment(name)), Content::None)
    }

    fn bring_online(&self, name: &str) -> Result {
        self.order("PUT", &format!("/admin/databases/{}/online", segment(name)), Content::None)
    }

    fn take_offline(&self, name: &str, patience: Duration) -> Result {
        self.order(
            "PUT",
            &format!("/admin/databases/{}/offline", segment(name)),
            json_body(&json!({ "timeout": patience.as_millis() as u64 })),
        )
    }

    fn options(&self, database: &str) -> Result<DatabaseOptions> {
        let mut options = DatabaseOptions::new();
        let values: Map<_, _> = self.get(&format!("/admin/databases/{}/options", segment(database)), "")?;
        // A newer server may have options that are unknown here.
        for (name, value) in values.iter().filter(|(name, _)| {
            OptionInfo::named(name).is_ok_and(|option| option.support != edgelore::OptionSupport::Unsupported)
        }) {
            let separator = if name == "database.namespaces" { "\u{2}" } else { "," };
            let text = match value {
                Value::Null => continue,
                Value::String(text) => text.clone(),
                Value::Array(items) => {
                    items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(separator)
                        + separator.trim_matches(',')
                }
                other => other.to_string(),
            };
            options.set(name, &text)?;
        }
        Ok(options)
    }

    fn set_options(&self, database: &str, settings: &[(String, String)]) -> Result<Vec<String>> {
        self.json(
            "POST",
            &format!("/admin/databases/{}/options", segment(database)),
            json_body(&object(settings)),
            "/warnings",
            &self.monitor,
        )
    }

    fn add_prefixes(&self, database: &str, prefixes: &Prefixes) -> Result {
        DatabaseOptions::check_prefixes(prefixes)?;
        let text = prefixes.iter().map(|(name, namespace)| format!("PREFIX {name}: <{namespace}>\n")).collect();
        self.order("POST", &format!("/{}/namespaces", segment(database)), Content::Whole("text/turtle", text))
    }

    fn remove_prefix(&self, database: &str, name: &str) -> Result {
        self.order("DELETE", &format!("/{}/namespaces?{}", segment(database), encoded([("name", name)])), Content::None)
    }

    fn size(&self, database: &str) -> Result<u64> {
        self.get(&format!("/{}/size", segment(database)), "")
    }

    fn export_graph(
        &self,
        database: &str,
        extract: &Extract,
        format: gremlin::Format,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Report> {
        let headers =
            self.exchange("GET", &export_path(database, extract, format!("{format:?}")), Content::None, out, monitor)?;
        self.header(&headers, "edgelore-report")
    }

    fn gremlin(
        &self,
        database: &str,
        question: &Question,
        lines: Lines,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result {
        let parameters = question.to_parameters();
        let given = parameters
            .iter()
            .filter(|(name, _)| name != "query")
            .map(|(name, value)| (if name == "default-graph-uri" { "graph" } else { name }, value.as_str()));
        let path = format!(
            "/{}/gremlin?{}",
            segment(database),
            encoded(given.chain([("lines", ["text", "json"][lines as usize])]))
        );
        self.exchange(
            "POST",
            &path,
            Content::Whole("application/json", json!({ "gremlin": question.text }).to_string()),
            out,
            monitor,
        )
        .map(drop)
    }

    fn export(
        &self,
        database: &str,
        extract: &Extract,
        format: RdfFormat,
        obfuscation: Option<Obfuscation>,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Report> {
        let (method, content) = export_request(obfuscation);
        let headers = self.exchange(method, &export_path(database, extract, format), content, out, monitor)?;
        self.header(&headers, "edgelore-report")
    }

    fn change(&self, database: &str, transaction: Option<&str>, change: Change, monitor: &Monitor) -> Result<Report> {
        let update = change.update.as_ref().map(Question::to_parameters);
        let root = json!({ "clear": change.clear, "update": update, "message": change.message });
        let content = multipart::content(root, change.remove, change.add, monitor)?;
        self.json("POST", &format!("/{}/change?{}", segment(database), within(transaction)), content, "", monitor)
    }

    fn execute(
        &self,
        database: &str,
        question: &Question,
        wanted: Wanted,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Form> {
        let path =
            |action: &str| format!("/{}/{action}?{}", segment(database), within(question.transaction.as_deref()));
        let formats = [
            ("results-format", wanted.results.map(|format| format.to_string())),
            ("rdf-format", wanted.statements.map(|format| format.to_string())),
        ];
        let more = formats
            .into_iter()
            .filter_map(|(name, format)| Some((name, format?)))
            .chain([("useNamespaces", "true".into())]);
        let query = path(if question.is_of_history { "vcs/query" } else { "query" });
        match self.exchange("POST", &query, form(question, more), out, monitor) {
            Err(fault) if fault.may_be_of_update() && !question.is_of_history => {
                let updated = self.exchange("POST", &path("update"), form(question, []), &mut std::io::sink(), monitor);
                let headers = updated.map_err(|later| fault.or(later))?;
                monitor.warn(self.header(&headers, "edgelore-warnings").unwrap_or_default());
                Ok(Form::Nothing)
            }
            headers => self.header(&headers?, "edgelore-form"),
        }
    }

    fn explain(&self, database: &str, question: &Question, is_profiled: bool, monitor: &Monitor) -> Result<String> {
        self.text(
            "POST",
            &format!("/{}/explain", segment(database)),
            form(question, [("profile", is_profiled.to_string())]),
            monitor,
        )
    }

    fn begin(&self, database: &str, id: Option<&str>, reasoning: Option<&str>, monitor: &Monitor) -> Result<String> {
        let (id, schema) = (id.map(segment).unwrap_or_default(), encoded(reasoning.map(|name| ("schema", name))));
        self.text("POST", &format!("/{}/transaction/begin/{id}?{schema}", segment(database)), Content::None, monitor)
    }

    fn commit(&self, database: &str, transaction: &str) -> Result<Report> {
        self.json(
            "POST",
            &format!("/{}/transaction/commit/{}", segment(database), segment(transaction)),
            Content::None,
            "",
            &self.monitor,
        )
    }

    fn rollback(&self, database: &str, transaction: &str) -> Result {
        self.order(
            "POST",
            &format!("/{}/transaction/rollback/{}", segment(database), segment(transaction)),
            Content::None,
        )
    }

    fn constraints(&self, database: &str) -> Result<edgelore::Constraints> {
        let text =
            self.text("GET", &format!("/{}/icv?format=NTRIPLES", segment(database)), Content::None, &self.monitor)?;
        Ok(edgelore::Constraints::read([edgelore::Input::text(text, RdfFormat::NTriples)], &self.options(database)?)?)
    }

    fn change_constraints(&self, database: &str, change: &ConstraintChange) -> Result {
        let (action, content) = match change {
            ConstraintChange::Add(constraints) => ("add", reasoning::body(&constraints.triples())),
            ConstraintChange::Remove(constraints) => ("remove", reasoning::body(&constraints.triples())),
            ConstraintChange::Clear => ("clear", Content::None),
        };
        self.order("POST", &format!("/{}/icv/{action}", segment(database)), content)
    }

    fn check(
        &self,
        database: &str,
        inquiry: &Inquiry,
        checking: &Checking,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Checked> {
        let (path, content) = constraints::check(database, inquiry, checking);
        self.header(&self.exchange("POST", &path, content, out, monitor)?, "edgelore-checked")
    }

    fn models(&self, database: &str, monitor: &Monitor) -> Result<Vec<edgelore_service::ModelUse>> {
        self.json("GET", &format!("/{}/models", segment(database)), Content::None, "/models", monitor)
    }

    fn consistency(&self, database: &str, inquiry: &Inquiry, monitor: &Monitor) -> Result<Consistency> {
        let path = reasoning::path(database, "consistency", inquiry, [("classes", "true".into())]);
        self.json("GET", &path, Content::None, "", monitor)
    }

    fn is_satisfiable(&self, database: &str, inquiry: &Inquiry, class: &str, monitor: &Monitor) -> Result<bool> {
        let path = reasoning::path(database, "satisfiable", inquiry, [("class", class.to_owned())]);
        self.json("GET", &path, Content::None, "", monitor)
    }

    fn entails(&self, database: &str, inquiry: &Inquiry, statements: &[Triple], monitor: &Monitor) -> Result<bool> {
        self.json("POST", &reasoning::path(database, "entails", inquiry, []), reasoning::body(statements), "", monitor)
    }

    fn prove(
        &self,
        database: &str,
        inquiry: &Inquiry,
        explaining: &Explaining,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<usize> {
        let (path, content) = reasoning::explain(database, inquiry, explaining);
        self.header(&self.exchange("POST", &path, content, out, monitor)?, "edgelore-unproved")
    }

    fn undo(&self, database: &str, inquiry: &Inquiry, undoing: &Undoing, monitor: &Monitor) -> Result<Undone> {
        let (path, content) = reasoning::undo(database, inquiry, undoing);
        self.json("POST", &path, content, "", monitor)
    }

    fn schema(
        &self,
        database: &str,
        inquiry: &Inquiry,
        format: RdfFormat,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result {
        let path = reasoning::path(database, "schema", inquiry, [("format", format.to_string())]);
        self.exchange("GET", &path, Content::None, out, monitor).map(drop)
    }

    fn axioms(
        &self,
        database: &str,
        inquiry: &Inquiry,
        only_ignored: bool,
        monitor: &Monitor,
    ) -> Result<Vec<AxiomInfo>> {
        let path = reasoning::path(database, "axioms", inquiry, [("ignored", only_ignored.to_string())]);
        self.json("GET", &path, Content::None, "/axioms", monitor)
    }

    fn upkeep(&self, job: &Upkeep, monitor: &Monitor) -> Result<String> {
        let (method, path, content) = upkeep::request(job);
        self.json(method, &path, content, "/message", monitor)
    }

    fn versions(&self, database: &str, filter: &VersionFilter, monitor: &Monitor) -> Result<Vec<VersionInfo>> {
        let (VersionFilter { committer, after, before, .. }, limit) = (filter, filter.limit.map(|it| it.to_string()));
        let wanted = given([("committer", committer), ("after", after), ("before", before), ("limit", &limit)]);
        self.json("GET", &format!("/{}/vcs/versions?{wanted}", segment(database)), Content::None, "/versions", monitor)
    }

    fn diff(&self, database: &str, span: &Span, out: &mut dyn Write, monitor: &Monitor) -> Result {
        let path = format!("/{}/vcs/diff?{}", segment(database), spanning(span)?);
        self.exchange("GET", &path, Content::None, out, monitor).map(drop)
    }

    fn revert(&self, database: &str, span: &Span, message: &str, monitor: &Monitor) -> Result<Report> {
        let path = format!("/{}/vcs/revert?{}", segment(database), spanning(span)?);
        let content = Content::Whole("text/plain", message.to_owned());
        self.header(&self.exchange("POST", &path, content, &mut std::io::sink(), monitor)?, "edgelore-report")
    }

    fn tags(&self, database: &str) -> Result<BTreeMap<String, String>> {
        self.get(&format!("/{}/vcs/tags", segment(database)), "/tags")
    }

    fn tag(&self, database: &str, name: &str, version: Option<&str>) -> Result {
        let texts = format!("{}, {}", json!(version.unwrap_or_default()), json!(name));
        self.order("POST", &format!("/{}/vcs/tags/create", segment(database)), Content::Whole("text/plain", texts))
    }

    fn untag(&self, database: &str, name: &str) -> Result {
        let text = json!(name).to_string();
        self.order("POST", &format!("/{}/vcs/tags/delete", segment(database)), Content::Whole("text/plain", text))
    }

    fn activities(&self) -> Result<Vec<Activity>> {
        self.get("/admin/processes", "")
    }

    fn kill(&self, id: &str) -> Result {
        // Under /admin/queries, the id "stored" would mean all stored queries.
        self.order("DELETE", &format!("/admin/processes/{}", segment(id)), Content::None).map_err(|fault| {
            match fault.kind {
                Code::NoSuchProcess => Code::NoSuchQuery.fault(format!("Query not found: {id}")),
                _ => fault,
            }
        })
    }

    fn stored_queries(&self) -> Result<Vec<StoredQuery>> {
        self.get("/admin/queries/stored?annotations=true", "/queries")
    }

    fn store_queries(&self, queries: Vec<StoredQuery>, overwrites: bool) -> Result {
        self.order(if overwrites { "PUT" } else { "POST" }, "/admin/queries/stored", json_body(&json!(queries)))
    }

    fn remove_stored_queries(&self, name: Option<&str>) -> Result {
        self.order(
            "DELETE",
            &format!("/admin/queries/stored{}", name.map_or(String::new(), |name| format!("/{}", segment(name)))),
            Content::None,
        )
    }

    fn virtual_graphs(&self) -> Result<Vec<GraphInfo>> {
        self.get("/admin/virtual_graphs/list?check=false", "/virtual_graphs")
    }

    fn mappings(&self, graph: &str, syntax: Option<MappingSyntax>, monitor: &Monitor) -> Result<String> {
        let path = format!(
            "/admin/virtual_graphs/{}/mappingsString/{}",
            segment(graph),
            syntax.map_or("GIVEN", MappingSyntax::name)
        );
        self.text("GET", &path, Content::None, monitor)
    }

    fn data_sources(&self) -> Result<Vec<SourceInfo>> {
        self.get("/admin/data_sources/list?check=false", "/data_sources")
    }

    fn change_sources(&self, change: &SourceChange, monitor: &Monitor) -> Result<Vec<String>> {
        match virtual_graphs::change(change) {
            (method, path, Content::None) => self.text(method, &path, Content::None, monitor).map(|_| Vec::new()),
            (method, path, content) => self.json(method, &path, content, "/warnings", monitor),
        }
    }

    fn import(&self, database: &str, import: Importing, monitor: &Monitor) -> Result<Report> {
        let (path, content) = virtual_graphs::import(database, import, monitor)?;
        self.json("POST", path, content, "", monitor)
    }

    fn administer(&self, change: &AccountChange) -> Result<bool> {
        let (method, path, body) = accounts::request(change);
        let content = body.as_ref().map_or(Content::None, json_body);
        let headers = self.exchange(method, &path, content, &mut std::io::sink(), &self.monitor)?;
        self.header(&headers, "edgelore-changed")
    }

    fn users(&self) -> Result<Vec<UserInfo>> {
        self.get("/admin/users/list", "/users")
    }

    fn user(&self, name: &str) -> Result<UserInfo> {
        let mut user: Map<_, _> = self.get(&format!("/admin/users/{}", segment(name)), "")?;
        user.insert("username".into(), name.into());
        serde_json::from_value(user.into()).map_err(|_| self.not_edgelore())
    }

    fn roles(&self) -> Result<Vec<RoleInfo>> {
        self.get("/admin/roles/list", "/roles")
    }

    fn role_permissions(&self, name: &str) -> Result<Vec<Permission>> {
        self.get(&format!("/admin/permissions/role/{}", segment(name)), "/permissions")
    }

    fn whoami(&self) -> Result<String> {
        self.text("GET", "/admin/status/whoami", Content::None, &self.monitor)
    }

    fn token(&self) -> Result<String> {
        self.get("/admin/token", "/token")
    }
}
