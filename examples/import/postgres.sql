-- Run as a superuser in a scratch database, then: rbac-logic import postgres postgresql:///scratch
CREATE ROLE shop_reader;
CREATE ROLE shop_clerk IN ROLE shop_reader;
CREATE ROLE shop_ann LOGIN IN ROLE shop_clerk;
CREATE ROLE shop_bo LOGIN NOINHERIT IN ROLE shop_clerk;

CREATE TABLE orders (id integer, total numeric);
GRANT SELECT ON orders TO shop_reader;
GRANT INSERT, UPDATE ON orders TO shop_clerk;
