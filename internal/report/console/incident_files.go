package console

import (
	"context"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

// incidentFile is a form in which an incident can be taken away.
type incidentFile struct{ name, label, mediaType string }

func incidentFiles() []incidentFile {
	return []incidentFile{
		{"report.html", "HTML", "text/html; charset=utf-8"},
		{"report.md", "Markdown", "text/markdown; charset=utf-8"},
		{"report.json", "JSON", "application/json"},
		{"routes.csv", "CSV", "text/csv; charset=utf-8"},
		{"routes.json", "JSON", "application/json"},
		{"routes.jsonl", "JSON lines", "application/jsonl"},
		{"routes.parquet", "Parquet", "application/vnd.apache.parquet"},
	}
}

func incidentFileNames() (names []string) {
	for _, f := range incidentFiles() {
		names = append(names, f.name)
	}
	return names
}

func downloadLinks(id string) doc.Aside {
	links := map[string][]doc.Text{}
	for _, f := range incidentFiles() {
		content, _, _ := strings.Cut(f.name, ".")
		links[content] = append(links[content], doc.Link(apiRoot+"/incidents/"+id+"/"+f.name, f.label))
	}
	return doc.Aside(doc.Fill("Download this report as {}, or all its routes as {}.", doc.Join(links["report"], ", "), doc.Join(links["routes"], ", ")))
}

func (c *Console) incidentFile(r *request) (result, error) {
	i := slices.Index(incidentFileNames(), r.PathValue("download"))
	if i < 0 {
		return notFound(r)
	}
	file := incidentFiles()[i]
	in, err := r.reader.Incident(r.Context(), r.PathValue("id"))
	if err != nil {
		return result{}, err
	}
	content, format, _ := strings.Cut(file.name, ".")
	write := func(ctx context.Context, w io.Writer) error {
		reader := c.study.NewReader(ctx)
		if content == "routes" {
			return query.WriteRoutes(ctx, c.options.Store, reader.RoutesOf(&in), query.Format(format), w)
		}
		return c.writeIncident(ctx, reader, in.ID, format, w)
	}
	return result{stream: &stream{name: "incident-" + in.ID + "-" + file.name, mediaType: file.mediaType, write: write}}, nil
}

// writeIncident writes what "report incident ID --limit 0" does.
func (c *Console) writeIncident(ctx context.Context, reader *study.Reader, id, format string, w io.Writer) error {
	details, err := reader.Details(ctx, id)
	if err != nil {
		return err
	}
	losses, err := reader.Losses()
	if err != nil {
		return err
	}
	if format == "json" {
		type withLosses struct {
			*study.Details
			Losses []store.Loss `json:"losses,omitempty"`
		}
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode([]withLosses{{details, losses}})
	}
	names, err := reader.Directory()
	if err != nil {
		return err
	}
	onlyMine, err := reader.OnlyMine()
	if err != nil {
		return err
	}
	made, err := reader.Provenance(ctx, c.options.Version, c.options.Files)
	if err != nil {
		return err
	}
	d := page.WithLosses(page.WithOnlyMine(page.Builder{Dataset: c.options.Dataset, Names: names}.Incident(details), onlyMine), losses)
	d.Add(made.Blocks(true)...)
	if format == "html" {
		return d.WriteHTML(w)
	}
	return d.WriteMarkdown(w)
}
