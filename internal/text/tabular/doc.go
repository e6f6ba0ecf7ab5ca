// Package tabular writes rows as an aligned table, CSV, JSON, JSON lines or
// Markdown, so that every command prints alike.
//
// Text in a cell stays text: control characters cannot reach a terminal, a
// spreadsheet sees no formula, and Markdown sees no markup. Rows are streamed,
// so memory does not grow with their number.
package tabular
