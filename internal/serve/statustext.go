package serve

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// WriteText writes the status for a person: a few lines, and a table for each
// kind of thing that the daemon has.
func (s *Status) WriteText(w io.Writer) error {
	state, rows := "ready", "is accepting rows"
	if !s.Ready {
		state = "not ready: " + s.Problem
	}
	if s.Store.Error != "" {
		rows = fmt.Sprintf("is unreachable, with %s spooled: %s", human.Bytes(s.Store.SpooledBytes), s.Store.Error)
	}
	var errs []error
	lines := []string{
		fmt.Sprintf("leakscope %s, started %s, %s", s.Version, s.ago(s.Started), state),
		fmt.Sprintf("Data set %s of %s, which %s", s.Dataset, s.Store.Location, rows),
		"Open incidents: " + bySeverity(s.Incidents),
	}
	if s.Unseen[detect.High]+s.Unseen[detect.Medium]+s.Unseen[detect.Low] > 0 {
		lines = append(lines, "Out of sight, and not known to have ended: "+bySeverity(s.Unseen))
	}
	for _, p := range s.Problems {
		level := "Problem"
		if p.Warning {
			level = "Warning"
		}
		lines = append(lines, fmt.Sprintf("%s: %s: %s", level, p.Name, p.Text))
	}
	for _, line := range lines {
		_, err := fmt.Fprintln(w, tabular.Printable(line))
		errs = append(errs, err)
	}
	for _, part := range []struct {
		rows  int
		write func(io.Writer, tabular.Format) error
	}{{len(s.Sources), s.WriteRouters}, {len(s.RPKI), s.writeRPKI}, {len(s.Destinations), s.writeDestinations}, {len(s.Reports), s.writeReports}} {
		if part.rows > 0 {
			_, err := fmt.Fprintln(w)
			errs = append(errs, err, part.write(w, tabular.Table))
		}
	}
	if len(s.Sources) == 0 {
		_, err := fmt.Fprintf(w, "\nNo router has connected to %s yet.\n", tabular.Printable(cmp.Or(s.Listen.BMP, "it")))
		errs = append(errs, err)
	}
	return cmp.Or(errs...)
}

func bySeverity(counts map[detect.Severity]int) string {
	return fmt.Sprintf("%d high, %d medium, %d low", counts[detect.High], counts[detect.Medium], counts[detect.Low])
}

// ago is text such as "3m ago".
func (s *Status) ago(t time.Time) string {
	age := max(0, s.Time.Sub(t))
	switch {
	case t.IsZero():
		return "never"
	case age < 2*time.Minute:
		return fmt.Sprintf("%ds ago", age/time.Second)
	case age < 2*time.Hour:
		return fmt.Sprintf("%dm ago", age/time.Minute)
	case age < 48*time.Hour:
		return fmt.Sprintf("%dh ago", age/time.Hour)
	default:
		return fmt.Sprintf("%dd ago", age/(24*time.Hour))
	}
}

// timeCell gives a person an age and a program a time.
func (s *Status) timeCell(t time.Time, format tabular.Format) string {
	switch {
	case format == tabular.Table:
		return s.ago(t)
	case t.IsZero():
		return ""
	default:
		return t.Format(time.RFC3339)
	}
}

// WriteRouters writes one row for each router.
func (s *Status) WriteRouters(w io.Writer, format tabular.Format) error {
	t := tabular.NewWriter(w, format, "router", "address", "state", "since", "last_message", "tables", "routes", "problem")
	var errs []error
	for _, r := range s.Sources {
		address, state, tables := r.Description, "disconnected", 0
		if r.Address.IsValid() {
			address = r.Address.String()
		}
		if r.Connected {
			state = "connected"
		}
		for _, p := range r.Peers {
			if p.State != source.Down {
				tables++
			}
		}
		errs = append(errs, t.Row(r.Name, address, state, s.timeCell(r.Since, format), s.timeCell(r.LastMessage, format), tables, r.Routes, r.Problem))
	}
	return errors.Join(cmp.Or(errs...), t.Close())
}

// WritePeers writes one row for each table of each router.
func (s *Status) WritePeers(w io.Writer, format tabular.Format) error {
	t := tabular.NewWriter(w, format, "router", "peer_ip", "peer_as", "distinguisher", "view", "role", "role_from", "state", "since", "routes")
	var errs []error
	for _, r := range s.Sources {
		for _, p := range r.Peers {
			errs = append(errs, t.Row(r.Name, p.Addr, p.AS, p.Distinguisher, p.View, p.Role, p.RoleFrom, p.State, s.timeCell(p.Since, format), p.Routes))
		}
	}
	return errors.Join(cmp.Or(errs...), t.Close())
}

func (s *Status) writeRPKI(w io.Writer, format tabular.Format) error {
	t := tabular.NewWriter(w, format, "rpki_source", "kind", "roas", "aspas", "prefix_lists", "data_from", "last_read", "problem")
	var errs []error
	for _, r := range s.RPKI {
		dated := "undated"
		if !r.DataTime.IsZero() {
			dated = s.ago(r.DataTime)
		}
		errs = append(errs, t.Row(r.Name, r.Kind, r.VRPs, r.ASPAs, r.PrefixLists, dated, s.ago(r.LastRead), r.ProblemText()))
	}
	return errors.Join(cmp.Or(errs...), t.Close())
}

func (s *Status) writeDestinations(w io.Writer, format tabular.Format) error {
	t := tabular.NewWriter(w, format, "destination", "sent", "waiting", "given_up", "problem")
	var errs []error
	for _, d := range s.Destinations {
		errs = append(errs, t.Row(d.Name, d.Sent, d.Waiting, d.Failed, d.Error))
	}
	return errors.Join(cmp.Or(errs...), t.Close())
}

func (s *Status) writeReports(w io.Writer, format tabular.Format) error {
	t := tabular.NewWriter(w, format, "report", "covered_until", "next", "problem")
	var errs []error
	for _, r := range s.Reports {
		errs = append(errs, t.Row(r.Name, r.Window.From, r.Window.To, r.Error))
	}
	return errors.Join(cmp.Or(errs...), t.Close())
}
