import express from 'express';
import { createHatcheck } from 'hatcheck';
import { authorize, middleware } from 'hatcheck/node';

const port = Number(process.env.PORT ?? 3000);
const hatcheck = await createHatcheck({ url: `http://localhost:${port}`, accounts: true, oauth: true });
const app = express().use(middleware(hatcheck), express.json());

app.post('/cart', async (req, res) =>
  res.json(await req.session.update('cart', (skus = []) => [...skus, req.body.sku])),
);
app.get('/reports', authorize({ roles: ['Admin', 'Auditor'] }), (req, res) => res.json({ by: req.user.name }));
app.listen(port, '127.0.0.1');
