import type { Section } from './section.js';

const IGNORE = { en: 'If that was not you, ignore this message.', zh: '如果这不是您本人的操作，请忽略此邮件。' };
const ACT = {
  en: 'If that was not you, reset your password now, and check where you are signed in:\n\n{link}',
  zh: '如果这不是您本人的操作，请立即重置密码，并检查已登录的设备：\n\n{link}',
};

export const mailText = {
  'mail.register.subject': { en: 'Confirm your address for {name}', zh: '请确认您在 {name} 的邮箱地址' },
  'mail.register.body': {
    en: `To finish creating your account at {name}, open this link within three days:\n\n{link}\n\n${IGNORE.en}`,
    zh: `请在三天内打开以下链接，完成 {name} 账户的创建：\n\n{link}\n\n${IGNORE.zh}`,
  },
  'mail.confirm.subject': { en: 'Confirm your address for {name}', zh: '请确认您在 {name} 的邮箱地址' },
  'mail.confirm.body': {
    en: `To use this address for your account at {name}, open this link within three days:\n\n{link}\n\n${IGNORE.en}`,
    zh: `请在三天内打开以下链接，将此邮箱用于您的 {name} 账户：\n\n{link}\n\n${IGNORE.zh}`,
  },
  'mail.taken.subject': { en: 'You already have an account at {name}', zh: '您已拥有 {name} 账户' },
  'mail.taken.body': {
    en: `Somebody tried to use this address for an account at {name}, but it already has one. If you have forgotten your password, reset it here:\n\n{link}\n\n${IGNORE.en}`,
    zh: `有人尝试将此邮箱用于 {name} 账户，但此邮箱已有账户。如果您忘记了密码，可在此重置：\n\n{link}\n\n${IGNORE.zh}`,
  },
  'mail.reset.subject': { en: 'Reset your password for {name}', zh: '重置您的 {name} 密码' },
  'mail.reset.body': {
    en: `Somebody asked to reset your password at {name}. To choose a new one, open this link within an hour:\n\n{link}\n\n${IGNORE.en}`,
    zh: `有人请求重置您的 {name} 密码。请在一小时内打开以下链接，设置新密码：\n\n{link}\n\n${IGNORE.zh}`,
  },
  'mail.code.subject': { en: 'Your sign-in code for {name}', zh: '您的 {name} 登录验证码' },
  'mail.code.body': {
    en: `Your code is {code}. It works once, for ten minutes. Give it to nobody.\n\nSomebody has just entered your password. ${ACT.en}`,
    zh: `您的验证码是 {code}，十分钟内有效，仅可使用一次。请勿告诉他人。\n\n刚才有人输入了您的密码。${ACT.zh}`,
  },
  'mail.addressChanged.subject': { en: 'Your address at {name} was changed', zh: '您在 {name} 的邮箱地址已更改' },
  'mail.addressChanged.body': {
    en: 'Your account at {name} now has another address, and this one no longer signs in. If that was not you, contact {name} at once.',
    zh: '您的 {name} 账户已改用其他邮箱，此邮箱无法再用于登录。如果这不是您本人的操作，请立即联系 {name}。',
  },
  'mail.securityChanged.subject': { en: 'The way you sign in to {name} was changed', zh: '您的 {name} 登录方式已更改' },
  'mail.securityChanged.body': {
    en: `The password, a passkey or two-factor sign-in of your account at {name} was just changed. ${ACT.en}`,
    zh: `您的 {name} 账户的密码、通行密钥或两步验证刚刚发生了更改。${ACT.zh}`,
  },
} satisfies Section;
