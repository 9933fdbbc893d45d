-- A bank's table of cards, with two accounts to begin with.
CREATE TABLE cards (card_number bigint PRIMARY KEY, transferred_to bigint, balance numeric(12, 2), currency char(3));

INSERT INTO cards VALUES
  (101, NULL, 15, 'USD'),
  (201, 202, 10, 'USD'),
  (202, 203, 25, 'USD'),
  (203, NULL, 5, 'USD');
