package backend

import "errors"

// ErrCredentials reports a server that answers, but not to this user or password.
var ErrCredentials = errors.New("refused the credentials")
