-- The subcommands of `:Ambit`, by name.
local M = {}

---@return vim.lsp.Client?
local function attached()
  local client = vim.lsp.get_clients({ name = "ambit", bufnr = 0 })[1]
  if not client then
    vim.notify("Ambit is not running for this buffer; see :checkhealth ambit", vim.log.levels.WARN)
  end
  return client
end

function M.hints()
  vim.lsp.inlay_hint.enable(not vim.lsp.inlay_hint.is_enabled({ bufnr = 0 }), { bufnr = 0 })
end

function M.unproved()
  local client = attached()
  if client then
    local own = vim.deepcopy(client.settings.ambit or {})
    own.report = own.report ~= "all" and "all" or nil
    client.settings = { ambit = next(own) and own or vim.empty_dict() }
    client:notify("workspace/didChangeConfiguration", { settings = client.settings })
  end
end

function M.explain()
  local client = attached()
  if not client then
    return
  end
  ---@param answer? { verdict: string, diagnostic: lsp.Diagnostic }
  client:request("ambit/explain", vim.lsp.util.make_position_params(0, client.offset_encoding), function(_, answer)
    if not answer then
      return vim.notify("Ambit has no check on this line")
    end
    local check = answer.diagnostic
    local lines = { ("**%s** (%s): %s"):format(answer.verdict, check.code, check.message), "" }
    for _, step in ipairs(check.relatedInformation or {}) do
      local file = vim.fs.basename(vim.uri_to_fname(step.location.uri))
      table.insert(lines, ("- `%s:%d` %s"):format(file, step.location.range.start.line + 1, step.message))
    end
    vim.list_extend(lines, { "", ("`:!ambit explain %s` shows an example and its fix."):format(check.code) })
    vim.lsp.util.open_floating_preview(lines, "markdown", { border = "rounded", focus_id = "ambit", max_width = 100 })
  end, 0)
end

function M.report()
  local client = attached()
  if not client then
    return
  end
  ---@param html? string
  client:request("ambit/report", vim.lsp.util.make_text_document_params(0), function(_, html)
    if not html then
      return vim.notify("Ambit: the file changed meanwhile; run :Ambit report again")
    end
    local path = vim.fn.tempname() .. ".html"
    vim.fn.writefile(vim.split(html, "\n"), path)
    if not vim.ui.open(path) then
      vim.notify("Ambit: no browser was found; the report is in " .. path)
    end
  end, 0)
end

function M.restart()
  require("ambit.server").restart()
end

function M.log()
  vim.cmd.split(vim.fn.fnameescape(vim.lsp.log.get_filename()))
end

return M
