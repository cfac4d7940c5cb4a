;; Opens a.c with Eglot, and prints its reports and a hover.  -*- lexical-binding: t -*-
(package-initialize)
(require 'eglot)

(find-file "a.c")
(apply #'eglot (eglot--guess-contact))
(flymake-start)
;; The limit only ends a run that hangs.
(dotimes (_ 600)
  (unless (flymake-diagnostics)
    (accept-process-output nil 0.1)))
(dolist (report (flymake-diagnostics))
  (princ (flymake-diagnostic-text report)))
(search-forward "return p")
(princ (jsonrpc-request (eglot-current-server) :textDocument/hover (eglot--TextDocumentPositionParams)))
