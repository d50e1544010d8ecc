// biome-ignore format: a table
export const logoutText = {
  'logout.title': { en: 'Sign out?', zh: '是否退出登录？' },
  'logout.lead': { en: 'You are signed in as {name}. To stay signed in, close this page.', zh: '您当前以 {name} 的身份登录。如需保持登录，请关闭此页面。' },
  'logout.doneTitle': { en: 'You are signed out', zh: '您已退出登录' },
  'logout.done': { en: 'You can close this page.', zh: '您可以关闭此页面。' },
  'logout.advice': { en: 'You can still sign out here, but you will not be sent back to the app.', zh: '您仍可在此退出登录，但不会返回该应用。' },
  'logout.tooLong': { en: 'It is longer than {count} characters.', zh: '请求超过了 {count} 个字符。' },
  'logout.repeated': { en: 'It has a parameter more than once.', zh: '请求中有重复的参数。' },
  'logout.badHint': { en: 'Its id_token_hint is not an ID token from here, or is too old to check.', zh: '该 id_token_hint 不是此处签发的 ID 令牌，或因时间过久而无法验证。' },
  'logout.otherClient': { en: 'Its id_token_hint and its client_id name different clients.', zh: '该 id_token_hint 与 client_id 对应的客户端不一致。' },
  'logout.unknownClient': { en: 'The client that it names does not exist.', zh: '请求所指的客户端不存在。' },
  'logout.noClient': { en: 'Its post_logout_redirect_uri needs an id_token_hint or a client_id.', zh: '使用 post_logout_redirect_uri 时必须提供 id_token_hint 或 client_id。' },
  'logout.unknownRedirect': { en: 'Its post_logout_redirect_uri is not registered for the client. The two must match exactly.', zh: '该 post_logout_redirect_uri 未在此客户端下注册，两者必须完全一致。' },
};
