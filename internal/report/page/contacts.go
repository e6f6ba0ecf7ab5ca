package page

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/internal/contacts"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// calledPerPart is how many upstreams, and how many victims, the list of contacts has.
const calledPerPart = 3

// party is a network that can do something about an incident.
type party struct {
	as   rib.ASN
	part string
}

// whoToCall lists the networks that can end an incident or suffer from it, with the ways to reach them.
func (b Builder) whoToCall(details *study.Details) []doc.Block {
	var list doc.List
	for _, p := range partiesOf(details) {
		list = append(list, doc.Fill("{} {}: {}", b.namedAS(p.as), doc.Plain(p.part), b.Contacts(p.as)))
	}
	blocks := []doc.Block{doc.Heading{Text: "Who to call", Anchor: "contacts"}, list}
	if !b.Names.HasContacts() {
		blocks = append(blocks, doc.Aside(doc.Plain("To see your own contacts here, list them in a file and give it with --contacts.")))
	}
	return blocks
}

// partiesOf returns the suspects, the networks that took the routes from the first of them, and the victims.
func partiesOf(details *study.Details) (parties []party) {
	add := func(part string, ases ...rib.ASN) {
		for _, as := range ases[:min(len(ases), calledPerPart)] {
			if as != 0 && !slices.ContainsFunc(parties, func(p party) bool { return p.as == as }) {
				parties = append(parties, party{as, part})
			}
		}
	}
	to := addressee(&details.Incident)
	if to == details.SuspectAS {
		add("is the suspect", to)
	} else {
		add(fmt.Sprintf("seems to have typed AS%d by mistake", details.SuspectAS), to)
	}
	add("fits the paths as well", details.OtherSuspects...)
	add(fmt.Sprintf("took the routes from AS%d, and can filter them", to), upstreamsOf(details)...)
	if in := &details.Incident; len(in.VictimAS) <= calledPerPart || len(in.WatchedVictims) > 0 {
		add("is a victim", in.VictimAS...)
	} else {
		add("is the worst hit of the victims", in.VictimAS[:1]...)
	}
	return parties
}

// upstreamsOf returns the ASes that took the routes straight from the network at fault, the most
// widely seen first. Its customers come last, since their filters protect only themselves and their own customers.
func upstreamsOf(details *study.Details) []rib.ASN {
	from := addressee(&details.Incident)
	var upstreams, customers []rib.ASN
	for _, p := range details.Paths {
		at := slices.Index(p.Hops, from)
		if at < 1 || slices.Contains(upstreams, p.Hops[at-1]) || slices.Contains(customers, p.Hops[at-1]) {
			continue
		}
		if as := p.Hops[at-1]; details.Data.Rel(from, as) == rib.Customer {
			customers = append(customers, as)
		} else {
			upstreams = append(upstreams, as)
		}
	}
	return append(upstreams, customers...)
}

// Contacts says how to reach a network: by the user's own contacts, and by the public directories.
func (b Builder) Contacts(as rib.ASN) doc.Text {
	var ways []doc.Text
	for _, c := range b.Names.Contacts(as) {
		ways = append(ways, contactText(c))
	}
	return doc.Lines(append(ways, lookups(as))...)
}

func contactText(c contacts.Contact) doc.Text {
	var parts []doc.Text
	add := func(text doc.Text) {
		if text.String() != "" {
			parts = append(parts, text)
		}
	}
	add(doc.Styled(doc.Strong, c.Name))
	for _, address := range c.Emails {
		add(doc.Plain(address))
	}
	add(doc.Plain(c.Phone))
	add(doc.Link(c.URL, c.URL))
	add(doc.Styled(doc.Quiet, c.Note))
	return doc.Join(parts, " · ")
}

// lookups links to the public records of an AS. ARIN's search passes a query on to whichever
// of the five registries holds the number.
func lookups(as rib.ASN) doc.Text {
	link := func(label, address string) doc.Text {
		return doc.Text{{Text: label, Style: doc.External, Href: fmt.Sprint(address, as)}}
	}
	return doc.Join([]doc.Text{
		link("PeeringDB", "https://www.peeringdb.com/asn/"),
		link("registry (whois)", "https://search.arin.net/rdap/?query=AS"),
		link("RIPEstat", "https://stat.ripe.net/AS"),
	}, " · ")
}
