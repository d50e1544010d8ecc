export const hotels = [
  { name: 'Harbour House', about: 'Tiled rooms above the river in Lisbon.', price: 120, colour: '#d9924a' },
  { name: 'The Old Library', about: 'A fireside and ten thousand books in Edinburgh.', price: 145, colour: '#7d4a5c' },
  { name: 'Aurora Lodge', about: 'Hot springs and dark skies near Reykjavík.', price: 210, colour: '#3f9188' },
];

export const findHotel = (name) => hotels.find((hotel) => hotel.name.toLowerCase() === name.toLowerCase());
