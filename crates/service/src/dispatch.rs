//! Each command in this process. All but the shortest are passed on to the module of their topic.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::{Duration, Instant};

use edgelore::{DatabaseOptions, MappingSyntax, Monitor, Obfuscation, Prefixes, RdfFormat, Span, Triple, gremlin};
use edgelore_security::{AccountChange, Action, Permission, RoleInfo, UserInfo};
use serde_json::json;

use crate::{Activity, Caller, Change, Code, Commands, Form, Question, Report, Result, StoredQuery, Upload, Wanted};
use crate::{AxiomInfo, Consistency, Explaining, Inquiry, Undoing, Undone};
use crate::{Checked, Checking, ConstraintChange, Lines};
use crate::{Extract, Fault, GraphInfo, Importing, SourceChange, SourceInfo, Upkeep, VersionFilter, VersionInfo};

impl Commands for Caller {
    fn databases(&self) -> Result<Vec<String>> {
        let mut names = self.service.home()?.names()?;
        names.retain(|name| self.user.knows_database(name));
        Ok(names)
    }

    fn create(
        &self,
        name: &str,
        settings: &[(String, String)],
        uploads: Vec<Upload>,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.create_database(name, settings, uploads, monitor)
    }

    fn drop_database(&self, name: &str) -> Result {
        self.delete_database(name)
    }

    fn bring_online(&self, name: &str) -> Result {
        self.set_online(name, None)
    }

    fn take_offline(&self, name: &str, patience: Duration) -> Result {
        self.set_online(name, Some(patience))
    }

    fn options(&self, database: &str) -> Result<DatabaseOptions> {
        Ok(self.for_maintenance(database)?.options())
    }

    fn set_options(&self, database: &str, settings: &[(String, String)]) -> Result<Vec<String>> {
        self.change_options(database, settings)
    }

    fn add_prefixes(&self, database: &str, prefixes: &Prefixes) -> Result {
        self.configurable(database)?.add_prefixes(prefixes)?;
        let added: Vec<_> = prefixes.iter().collect();
        self.audit("prefixes-added", json!({ "db": database, "prefixes": added }));
        Ok(())
    }

    fn remove_prefix(&self, database: &str, name: &str) -> Result {
        let missing = || format!("the prefix {name:?} is not stored; `namespace list` shows those that are");
        self.configurable(database)?.remove_prefix(name)?.ok_or_else(|| Code::NoSuchResource.fault(missing()))?;
        self.audit("prefix-removed", json!({ "db": database, "prefix": name }));
        Ok(())
    }

    fn size(&self, database: &str) -> Result<u64> {
        Ok(self.readable_state(database)?.0.size())
    }

    fn export_graph(
        &self,
        database: &str,
        extract: &Extract,
        format: gremlin::Format,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Report> {
        self.start_graph_export(database, extract, format, monitor)?(out)
    }

    fn gremlin(
        &self,
        database: &str,
        question: &Question,
        lines: Lines,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result {
        self.print_traversal(
            database,
            gremlin::Traversal::new(&question.text).bytecode()?.into_owned(),
            question,
            lines,
            out,
            monitor,
        )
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
        self.start_export(database, extract, monitor)?.obfuscated(obfuscation).write(format, out)
    }

    fn change(&self, database: &str, transaction: Option<&str>, change: Change, monitor: &Monitor) -> Result<Report> {
        self.change_data(database, transaction, change, None, monitor)
    }

    fn execute(
        &self,
        database: &str,
        question: &Question,
        wanted: Wanted,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Form> {
        match self.query(database, question, monitor) {
            Err(fault) if fault.may_be_of_update() && !question.is_of_history => {
                self.update(database, question, monitor).map(|()| Form::Nothing).map_err(|later| fault.or(later))
            }
            running => running.and_then(|running| {
                let form = running.form();
                running.write(wanted, true, out).map(|()| form)
            }),
        }
    }

    fn explain(&self, database: &str, question: &Question, is_profiled: bool, monitor: &Monitor) -> Result<String> {
        let (start, plan) = (Instant::now(), self.plan(database, question, is_profiled, monitor)?);
        Ok(if is_profiled {
            format!("Profiling results: the query ran in {:.1?}\n\n{plan}", start.elapsed())
        } else {
            plan.to_string()
        })
    }

    fn begin(&self, name: &str, id: Option<&str>, reasoning: Option<&str>, monitor: &Monitor) -> Result<String> {
        self.begin_transaction(name, id, reasoning, monitor)
    }

    fn commit(&self, database: &str, transaction: &str) -> Result<Report> {
        self.commit_transaction(database, transaction, None)
    }

    fn rollback(&self, database: &str, transaction: &str) -> Result {
        self.roll_back_transaction(database, transaction)
    }

    fn constraints(&self, database: &str) -> Result<edgelore::Constraints> {
        self.stored_constraints(database).map(|(constraints, _)| constraints)
    }

    fn change_constraints(&self, database: &str, change: &ConstraintChange) -> Result {
        self.alter_constraints(database, change)
    }

    fn check(
        &self,
        database: &str,
        inquiry: &Inquiry,
        checking: &Checking,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<Checked> {
        self.validate(database, inquiry, checking, out, monitor)
    }

    fn models(&self, database: &str, monitor: &Monitor) -> Result<Vec<crate::ModelUse>> {
        self.detect_models(database, monitor)
    }

    fn consistency(&self, database: &str, inquiry: &Inquiry, monitor: &Monitor) -> Result<Consistency> {
        self.check_consistency(database, inquiry, true, monitor)
    }

    fn is_satisfiable(&self, database: &str, inquiry: &Inquiry, class: &str, monitor: &Monitor) -> Result<bool> {
        self.check_satisfiability(database, inquiry, class, monitor)
    }

    fn entails(&self, database: &str, inquiry: &Inquiry, statements: &[Triple], monitor: &Monitor) -> Result<bool> {
        self.inquire(database, inquiry, "reasoning entails", monitor, |reasoning, _| Ok(reasoning.entails(statements)?))
    }

    fn prove(
        &self,
        database: &str,
        inquiry: &Inquiry,
        explaining: &Explaining,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result<usize> {
        self.write_proofs(database, inquiry, explaining, out, monitor)
    }

    fn undo(&self, database: &str, inquiry: &Inquiry, undoing: &Undoing, monitor: &Monitor) -> Result<Undone> {
        self.undo_inference(database, inquiry, undoing, monitor)
    }

    fn schema(
        &self,
        database: &str,
        inquiry: &Inquiry,
        format: RdfFormat,
        out: &mut dyn Write,
        monitor: &Monitor,
    ) -> Result {
        self.inquire(database, inquiry, "reasoning schema", monitor, |reasoning, _| {
            Ok(reasoning.write_schema(format, out)?)
        })
    }

    fn axioms(
        &self,
        database: &str,
        inquiry: &Inquiry,
        only_ignored: bool,
        monitor: &Monitor,
    ) -> Result<Vec<AxiomInfo>> {
        self.list_axioms(database, inquiry, only_ignored, monitor)
    }

    fn upkeep(&self, job: &Upkeep, monitor: &Monitor) -> Result<String> {
        self.keep_up(job, monitor)
    }

    fn versions(&self, database: &str, filter: &VersionFilter, monitor: &Monitor) -> Result<Vec<VersionInfo>> {
        self.list_versions(database, filter, monitor)
    }

    fn diff(&self, database: &str, span: &Span, out: &mut dyn Write, monitor: &Monitor) -> Result {
        self.start_diff(database, span, monitor)?(out)
    }

    fn revert(&self, database: &str, span: &Span, message: &str, monitor: &Monitor) -> Result<Report> {
        self.revert_versions(database, span, message, monitor)
    }

    fn tags(&self, database: &str) -> Result<BTreeMap<String, String>> {
        let tags = self.readable_state(database)?.0.history()?.tags()?;
        Ok(tags.into_iter().map(|tag| (tag.name, tag.version.id)).collect())
    }

    fn tag(&self, database: &str, name: &str, version: Option<&str>) -> Result {
        let (writable, history) =
            (self.database(database, Action::Write)?, self.readable_state(database)?.0.history()?);
        writable.tag(name, &version.map_or_else(|| history.head(), |version| history.find(version))?)?;
        self.audit("tag-created", json!({ "db": database, "tag": name }));
        Ok(())
    }

    fn untag(&self, database: &str, name: &str) -> Result {
        self.database(database, Action::Write)?.untag(name)?;
        self.audit("tag-dropped", json!({ "db": database, "tag": name }));
        Ok(())
    }

    fn activities(&self) -> Result<Vec<Activity>> {
        let mut all = self.service.activities.list();
        all.retain(|activity| self.user.speaks_for(&activity.user));
        Ok(all)
    }

    fn kill(&self, id: &str) -> Result {
        let is_named = |activity: &Activity| activity.id == id || activity.within.as_deref() == Some(id);
        let found =
            self.service.activities.cancel(|activity| is_named(activity) && self.user.speaks_for(&activity.user));
        self.service.transactions.expire();
        if found > 0 { Ok(()) } else { Code::NoSuchQuery.fail(format!("Query not found: {id}")) }
    }

    fn stored_queries(&self) -> Result<Vec<StoredQuery>> {
        Ok(self.visible_queries())
    }

    fn store_queries(&self, new: Vec<StoredQuery>, overwrites: bool) -> Result {
        self.shelve(new, overwrites)
    }

    fn remove_stored_queries(&self, name: Option<&str>) -> Result {
        self.unshelve(name)
    }

    fn virtual_graphs(&self) -> Result<Vec<GraphInfo>> {
        Ok(self.visible_graphs())
    }

    fn mappings(&self, graph: &str, syntax: Option<MappingSyntax>, monitor: &Monitor) -> Result<String> {
        let graph = self.readable_graph(graph)?;
        graph.mapping(syntax.or(graph.syntax()).unwrap_or(MappingSyntax::Sms2), monitor).map_err(Fault::of_data)
    }

    fn data_sources(&self) -> Result<Vec<SourceInfo>> {
        Ok(self.visible_sources())
    }

    fn change_sources(&self, change: &SourceChange, monitor: &Monitor) -> Result<Vec<String>> {
        self.change_registry(change, monitor)
    }

    fn import(&self, database: &str, import: Importing, monitor: &Monitor) -> Result<Report> {
        let clear = import.removes_all.then(|| import.graph.clone().unwrap_or("DEFAULT".into()));
        self.change_data(database, None, Change { clear, ..Change::default() }, Some(import), monitor)
    }

    fn administer(&self, change: &AccountChange) -> Result<bool> {
        self.change_accounts(change)
    }

    fn users(&self) -> Result<Vec<UserInfo>> {
        Ok(self.service.accounts.users(&self.user)?)
    }

    fn user(&self, name: &str) -> Result<UserInfo> {
        Ok(self.service.accounts.user(&self.user, name)?)
    }

    fn roles(&self) -> Result<Vec<RoleInfo>> {
        Ok(self.service.accounts.roles(&self.user))
    }

    fn role_permissions(&self, name: &str) -> Result<Vec<Permission>> {
        Ok(self.service.accounts.role_permissions(&self.user, name)?)
    }

    fn whoami(&self) -> Result<String> {
        Ok(self.user.name().to_owned())
    }

    fn token(&self) -> Result<String> {
        let token = self.service.accounts.issue_token(&self.user)?;
        self.audit("token-issued", json!({}));
        Ok(token)
    }
}
