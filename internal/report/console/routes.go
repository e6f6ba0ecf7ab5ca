package console

import (
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/report/study"
)

// route is a view and all that is needed to serve and to describe it.
type route struct {
	// page and api are the patterns of its page and, below apiRoot, of its JSON.
	// page is "" if the page is not made from the view.
	page, api string
	// section is the path of the navigation entry under which it belongs.
	section string
	view    view

	summary string
	// params names its parameters, separated by spaces.
	params string
	// answer is a value of the type that it answers with, or nil if it only redirects.
	answer any
	// redirects says that it may also send the visitor to what was found.
	redirects bool
	// post, unless nil, describes the body of a POST, which it then also takes.
	post object
}

func (c *Console) routes() []route {
	return withPageHabits([]route{{
		page: "/{$}", api: "/overview", section: "/", view: c.overview, answer: overview{},
		summary: "Counts of routes, verdicts and incidents, and the health of feeds.", params: "from to",
	}, {
		page: "/network", api: "/network", section: "/network", view: c.myNetwork, answer: myNetworkAnswer{},
		summary: "The watched prefixes and ASes: visibility, verdicts, ROAs, upstreams and open incidents. as and prefix take the place of the watch list. Paging applies to the prefixes.",
		params:  "group as prefix from to offset limit",
	}, {
		page: "/incidents", api: "/incidents", section: "/incidents", view: c.incidents, answer: incidentsAnswer{},
		summary: "Leaks and hijacks, one item for each. Those with one cause share a lead_id.", params: "kind class source state min_severity as prefix from to began ignored sort order offset limit",
	}, {
		page: "/incidents/{id}", api: "/incidents/{id}", section: "/incidents", view: c.incident, answer: study.Details{},
		summary: "One incident, with its timeline, its paths and the peers that saw it.", params: "id",
	}, {
		page: "/incidents/{id}/triage", api: "/incidents/{id}/triage", section: "/incidents", view: c.triageIncident, answer: incidentState{},
		summary: "An incident's state, with who set it and when. With console.triage, a POST changes it.", params: "id",
		post: actionBody("action is ack, dismiss, mute, reopen or note. A mute needs until, such as 2h. A dismissal may teach origin, or customer with the AS in customer. "+
			"folded extends the action to the incidents folded under this one. It is refused if the incident has more prefixes than seen_prefixes.", incidentActionFields),
	}, {
		page: "/triage", api: "/triage", section: "/incidents", view: c.triage, answer: triageAnswer{},
		summary: "The incidents by state, the evidence of the dismissed ones, the rules in the store, and all that was done. With console.triage, a POST changes the rules.", params: "offset limit",
		post: actionBody("action is maintenance, with a prefix or an as, from (by default now) and until; or forget, with the ID of a rule.", ruleActionFields),
	}, {
		page: "/incidents/{id}/victims", api: "/incidents/{id}/victims", section: "/incidents", view: c.victims, answer: paged[study.Victim]{},
		summary: "All victims of an incident, the worst hit first. q is an AS, a part of its name, a prefix or an address.", params: "id q offset limit",
	}, {
		page: "/incidents/{id}/prefixes", api: "/incidents/{id}/prefixes", section: "/incidents", view: c.affectedPrefixes, answer: paged[study.AffectedPrefix]{},
		summary: "All prefixes of an incident, those that reached most peers first. q is an AS, a part of its name, a prefix or an address.", params: "id q offset limit",
	}, {
		page: "/incidents/{id}/related", api: "/incidents/{id}/related", section: "/incidents", view: c.relatedIncidents, answer: paged[study.Entry]{},
		summary: "The incidents that are folded under this one, or else under its lead.", params: "id offset limit",
	}, {
		api: "/incidents/{id}/{download}", view: c.incidentFile, answer: download{},
		summary: "The report on an incident, or all its routes, as a file.", params: "id download",
	}, {
		page: "/prefix/{address}/{length}", api: "/prefix/{address}/{length}", view: c.prefix, answer: prefixAnswer{},
		summary: "A prefix's origins, ROAs and incidents, and each peer's route at a moment.", params: "address length at offset limit related_offset",
	}, {
		page: "/as/{number}", api: "/as/{number}", view: c.network, answer: networkAnswer{},
		summary: "An AS's incidents, the advised change to its ROAs, and the audits of its ROAs, ASPA and prefix list. Paging applies to each list in the advice and the audits. " +
			"Given the parameter propose, it answers as /as/{number}/what-if does.",
		params: "number from to offset limit",
	}, {
		page: "/as/{number}/what-if", api: "/as/{number}/what-if", view: c.whatIf, answer: whatIfAnswer{}, post: changeBody(),
		summary: "Which stored routes a change to the RPKI would give another verdict. Nothing is stored. Paging applies to changes and uncovered.",
		params:  "number propose from to offset limit",
	}, {
		api: "/as/{number}/advice/{file}", view: c.advice, answer: download{},
		summary: "The safe steps of the advice on an AS's ROAs or ASPA, as a SLURM file, for Krill, or as CSV rows.", params: "number file from to",
	}, {
		page: "/check", api: "/check", view: c.check, answer: explain.Explanation{},
		summary: "The verdicts on a route, with their reasons.", params: "prefix path role at otc aggregator peer_as local_as view collector source peer_ip distinguisher",
	}, {
		page: "/search", api: "/search", view: c.search, answer: paged[study.NamedAS]{}, redirects: true,
		summary: "Find a prefix, an AS, a path or an incident, or list the ASes that have a name.", params: "q at offset limit",
	}, {
		page: "/routers", api: "/routers", section: "/routers", view: c.routers, answer: paged[Router]{},
		summary: "The daemon's routers and their peers, as they are now.", params: "offset limit",
	}, {
		page: "/peers", api: "/peers", section: "/routers", view: c.peers, answer: paged[study.Feed]{},
		summary: "What the store has from each peer.", params: "from to offset limit",
	}, {
		page: "/reports", api: "/reports", section: "/reports", view: c.reports, answer: reportsAnswer{},
		summary: "Scheduled reports, newest first, and the schedules with their next runs.", params: "offset limit",
	}, {
		api: "/reports/{name}", view: c.reportWithBody, answer: reportWithText{},
		summary: "One scheduled report, as it was sent.", params: "name",
	}})
}
