package console

import (
	"embed"
	"net/http"

	"github.com/leakscope/leakscope/internal/report/doc"
)

//go:embed assets
var assets embed.FS

func serveAsset(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "private, max-age=600")
	if name := r.PathValue("name"); name == "report.css" {
		send(w, http.StatusOK, "text/css; charset=utf-8", []byte(doc.Stylesheet))
	} else {
		http.ServeFileFS(w, r, assets, "assets/"+name)
	}
}
