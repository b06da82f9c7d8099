-- Starts `tstc lsp` for .tst and .rast files in Neovim. Copy it to ~/.config/nvim/plugin/.

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  pattern = { "*.tst", "*.rast" },
  command = "setlocal filetype=tst",
})

local client

vim.api.nvim_create_autocmd("FileType", {
  pattern = "tst",
  callback = function(event)
    if not (client and vim.lsp.get_client_by_id(client)) then
      local start = vim.lsp.start or vim.lsp.start_client
      client = start({ name = "tstc", cmd = { "tstc", "lsp" }, root_dir = vim.fn.getcwd() })
    end
    if client then
      vim.lsp.buf_attach_client(event.buf, client)
    end
    vim.bo[event.buf].commentstring = "% %s"
    vim.bo[event.buf].omnifunc = "v:lua.vim.lsp.omnifunc"
    if type(vim.lsp.inlay_hint) == "table" then
      vim.lsp.inlay_hint.enable(true, { bufnr = event.buf })
    end
  end,
})
